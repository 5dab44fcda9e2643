import numpy as np

from ..bodies import TRUTH, tensor_row
from ..running import write_csv


def parameters(folder):
    tables = [write_csv(folder / f"tensor{n}.csv", **tensor_row(TRUTH + n, np.eye(6))) for n in range(2)]
    return {"LAYERS": [str(table) for table in tables]}

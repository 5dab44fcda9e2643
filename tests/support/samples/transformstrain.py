import numpy as np

from ..bodies import TRUTH, tensor_row
from ..running import write_csv


def parameters(folder):
    table = write_csv(folder / "tensor.csv", **tensor_row(TRUTH, np.eye(6)))
    return {"INPUT": table, "TARGET": 1, "LON": 23, "LAT": 38}

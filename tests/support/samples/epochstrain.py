import numpy as np

from ..bodies import body, strained, survey
from ..running import write_csv


def parameters(folder):
    xyz = body() + np.array([6e5, 42e5, 0])
    return {
        "INPUT": write_csv(folder / "earlier.csv", **survey(xyz)),
        "LATER": write_csv(folder / "later.csv", **survey(strained(xyz))),
        "CRS": "EPSG:32634",
    }

import numpy as np

from ..running import write_csv
from ..surveys import scatter


def parameters(folder):
    random = np.random.default_rng(0)
    earlier = scatter(12, random) + np.array([500_000, 4_200_000, 0])
    later = earlier + random.normal(0, 0.001, earlier.shape) + 0.03 * (np.arange(12) < 3)[:, None]
    common = {"station": [f"P{index}" for index in range(12)], **dict.fromkeys(("sx", "sy", "sz"), [1] * 12)}
    tables = {
        name: write_csv(folder / f"{name.lower()}.csv", **common, **dict(zip("xyz", epoch.T)))
        for name, epoch in (("INPUT", earlier), ("LATER", later))
    }
    return {**tables, "CRS": "EPSG:32634", "DATUM": 1}

"""Synthetic bodies surveyed twice, and 3D tensors, with mathematics that owes nothing to the engine."""

import numpy as np

STRAIN = ("exx", "eyy", "ezz", "exy", "exz", "eyz")
ROTATION = ("rot_x", "rot_y", "rot_z")
SHORT = ("xx", "yy", "zz", "xy", "xz", "yz", "rx", "ry", "rz")
TRUTH = np.array([120.0, -80, 45, 60, -25, 35])  # microstrain


def matrix(strain):
    xx, yy, zz, xy, xz, yz = np.moveaxis(np.asarray(strain, float)[..., :6], -1, 0)
    return np.moveaxis(np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]), (0, 1), (-2, -1))


def components(tensor):
    return tensor[..., [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]


def body(count=12, relief=600.0, seed=1):
    """Coordinates of a network 1 km across."""
    return np.random.default_rng(seed).uniform(0, 1, (count, 3)) * [1000, 1000, relief] + [2000, 5000, 100]


def strained(xyz, strain=TRUTH, turn=None):
    """Stretched about the centroid, and then turned by a matrix."""
    offset = (xyz - xyz.mean(axis=0)) @ (np.eye(3) + matrix(strain) * 1e-6)
    return xyz.mean(axis=0) + (offset if turn is None else offset @ turn.T)


def survey(xyz, sigma=1.0, **more):
    """The columns of an epoch. `sigma` in mm may be per axis or per coordinate, or None."""
    columns = {"station": [f"P{index}" for index in range(len(xyz))], **dict(zip("xyz", xyz.T))}
    if sigma is not None:
        columns.update(zip(("sx", "sy", "sz"), np.broadcast_to(sigma, xyz.shape).T))
    return columns | more


def random_covariance(size, seed=1):
    factor = np.random.default_rng(seed).normal(size=(size, size + 3))
    return factor @ factor.T


def tensor_row(values, covariance=None, **more):
    """The columns of a tensor table of one row, from 6 or 9 values."""
    names = (STRAIN + ROTATION)[: len(values)]
    row = dict(zip(names, values))
    if covariance is not None:
        sigma = np.sqrt(np.diag(covariance))
        row.update({f"s_{name}": value for name, value in zip(names, sigma)})
        for i, j in zip(*np.nonzero(np.triu(covariance, 1))):
            row[f"r_{SHORT[i]}_{SHORT[j]}"] = covariance[i, j] / (sigma[i] * sigma[j])
    return {name: [value] for name, value in (row | more).items()}


def values_of(columns, names=STRAIN, prefix="", row=0):
    return np.array([columns[prefix + name][row] for name in names])


def covariance_of(columns, size=6):
    correlation = np.eye(size)
    for i, j in zip(*np.triu_indices(size, 1)):
        correlation[i, j] = correlation[j, i] = columns[f"r_{SHORT[i]}_{SHORT[j]}"][0]
    sigma = values_of(columns, (STRAIN + ROTATION)[:size], "s_")
    return correlation * np.outer(sigma, sigma)


def assert_same_covariance(found, sample, tolerance=0.05):
    """Sigmas to that share, and correlations to that amount, of those of a sample with a row per trial."""
    sigma = np.sqrt(np.diag(found))
    np.testing.assert_allclose(sample.std(axis=0), sigma, rtol=tolerance)
    np.testing.assert_allclose(np.corrcoef(sample.T), found / np.outer(sigma, sigma), atol=tolerance)

"""Best linear prediction from a covariance function and a linear trend, which two of the methods are."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array, transposed

_ANGLES = np.arange(6) * np.pi / 3
# The centre of a disc and six points on its rim. By Gauss's theorem the rim gives the mean gradient.
STENCIL = np.vstack([np.zeros(2), np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])])
_FUNCTIONALS = np.vstack([np.eye(len(STENCIL))[0], STENCIL.T / 3])


def stencil_weights(radius: Array) -> Array:
    """(q, 3, 7): values on the stencil to the value at the centre and the mean gradient in the disc."""
    return _FUNCTIONALS / np.column_stack([np.ones_like(radius), radius, radius])[:, :, None]


def trend(plan: Array) -> Array:
    return np.column_stack([np.ones(len(plan)), plan])


def trend_with_gradient(plan: Array) -> Array:
    """(q, 3, 3): the trend's terms, and their derivatives along x and y."""
    terms = np.tile(np.eye(3), (len(plan), 1, 1))
    terms[:, 0, 1:] = plan
    return terms


class Kriging:
    """Observations with this covariance (m, m), noise included, about a trend with this design (m, k).

    The trend's prior is so weak as to leave it to the data, but keeps it finite across a line of stations.
    """

    def __init__(self, covariance: Array, design: Array, trend_precision: float = 1e-5) -> None:
        self._whiten = lapack.dtrtri(np.linalg.cholesky(covariance).T, overwrite_c=True)[0].T
        self._design = self._whiten @ design
        normal = self._design.T @ self._design + trend_precision * np.eye(design.shape[1])
        self._trend_root = np.linalg.inv(np.linalg.cholesky(normal))
        self._basis = self._design @ self._trend_root.T

    def precision(self) -> Array:
        """The inverse covariance of the observations, with the trend's freedom taken out."""
        explained = self._whiten.T @ self._basis
        return self._whiten.T @ self._whiten - explained @ explained.T

    def predict(self, observed: Array, cross: Array, prior: Array, design: Array) -> tuple[Array, Array]:
        """Values (q, f) and error covariances (q, f, f) of f quantities at each of q places.

        `cross` (q, f, m) is their covariance with the observations, `prior` (q, f, f) their own, and
        `design` (q, f, k) their share of the trend.
        """
        shape = (*cross.shape[:2], -1)
        white = cross.reshape(-1, cross.shape[2]) @ self._whiten.T
        loose = design.reshape(len(white), -1) @ self._trend_root.T - white @ self._basis
        data = self._whiten @ observed
        values = (white @ data + loose @ (self._basis.T @ data)).reshape(shape[:2])
        white, loose = white.reshape(shape), loose.reshape(shape)
        return values, prior - white @ transposed(white) + loose @ transposed(loose)

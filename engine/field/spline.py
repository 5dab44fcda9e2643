"""The elastic spline of Sandwell & Wessel (2016): a thin sheet, pushed in its plane at each station.

The forces are damped rather than truncated. That makes the spline a kriging with Green's functions as its
covariance, and so gives it sigmas.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Array, apply, propagate
from ..errors import InputError
from ..units import KM
from .kriging import STENCIL, Kriging, stencil_weights, trend, trend_with_gradient
from .method import LeftOut, Method, Sample

_RADII = (0.25, 0.6, 1.5, 4.0)  # station spacings
_DAMPINGS = np.logspace(-4, 3, 15)
_LEAST_NOISE = 0.25  # of the stated variance: a damping that implies less would fit the noise


@dataclass(frozen=True)
class ElasticSpline(Method):
    """`radius` in metres is how far each force is spread; None chooses it by cross-validation."""

    radius: float | None = None
    poisson: float = 0.5

    smoothing_name = "radius of the forces (km)"

    def __post_init__(self) -> None:
        if not -1 <= self.poisson <= 1:
            raise InputError(f"Poisson's ratio cannot be {self.poisson:g}. Give a number from −1 to 1.")
        if self.radius is not None and not self.radius > 0:
            raise InputError("The smoothing of the elastic spline must be more than 0 km, or empty.")

    def fit(self, sample: Sample) -> _Sheet:
        radii = _RADII if self.radius is None else (self.radius / sample.spacing,)
        return min((_Sheet(sample, radius, self.poisson) for radius in radii), key=lambda sheet: sheet.score)


class _Sheet:
    """The spline of one radius, at its best damping. Vectors hold all x components, then all y."""

    def __init__(self, sample: Sample, radius: float, poisson: float) -> None:
        self._plan, self._observed = sample.plan, sample.velocity.T.ravel()
        self._radius, self._poisson, self.smoothing = radius, poisson, radius * sample.spacing / KM
        self._far = 10 * (np.ptp(sample.plan, axis=0).max() + radius)
        self._design = block_diag(trend(sample.plan), trend(sample.plan))
        self._stated = float(np.median(sample.variance))
        typical = self._stated or 1.0
        self._relative = ((sample.variance + typical) / 2 + sample.doubt[:, None]).T.ravel() / typical

        misfit, blocks, amplitude = self._left_out()
        scores = np.average(np.linalg.norm(misfit, axis=2), axis=1, weights=1 / (1 + sample.doubt))
        plausible = amplitude * _DAMPINGS >= _LEAST_NOISE * self._stated
        best = int(np.argmin(np.where(plausible, scores, np.inf))) if plausible.any() else -1
        self.score, self._damping = scores[best], _DAMPINGS[best]
        self._amplitude = max(amplitude[best], (not plausible.any()) * self._stated / self._damping)
        total = np.diagonal(blocks[best], axis1=1, axis2=2) - self._damping * self._relative.reshape(2, -1).T
        self._unexplained = max(self._damping - self._stated / max(self._amplitude, 1e-300), 0.0)
        self.left_out = LeftOut(misfit[best], self._amplitude * (np.maximum(total, 0) + self._unexplained))

    def _green(self, offset: Array) -> Array:
        """(2, 2, ...) responses to a unit force at (..., 2) offsets, with the sign of a covariance."""
        x, y = np.moveaxis(offset, -1, 0)
        squared = x * x + y * y + self._radius**2
        spread, coupling = (
            (self._poisson - 3) / 2 * np.log(squared / self._far**2),
            (1 + self._poisson) / squared,
        )
        across = coupling * x * y
        return np.array([[spread - coupling * y * y, across], [across, spread - coupling * x * x]])

    def _between_stations(self) -> Array:
        green = self._green(self._plan[:, None] - self._plan)
        return green.transpose(0, 2, 1, 3).reshape(len(self._observed), -1)

    def _left_out(self) -> tuple[Array, Array, Array]:
        """For each damping: misfits (n, 2) of left-out stations, their cofactors, and the unit variance."""
        root = np.sqrt(self._relative)[:, None]
        free = np.linalg.qr(self._design / root, mode="complete")[0][:, 6:] / root
        stiffness, modes = np.linalg.eigh(free.T @ self._between_stations() @ free)
        modes = free @ modes
        gains, loads = 1 / (np.maximum(stiffness, 0) + _DAMPINGS[:, None]), self._observed @ modes
        modes = modes.reshape(2, len(self._plan), -1)
        precision = (modes[:, None] * modes) @ gains.T
        blocks = np.linalg.inv(precision.transpose(3, 2, 0, 1) + 1e-12 * np.eye(2) / _DAMPINGS[-1])
        forces = (modes @ (gains * loads).T).transpose(2, 1, 0)
        return apply(blocks, forces), blocks, gains @ loads**2 / max(len(loads), 1)

    def at(self, plan: Array, radius: Array) -> tuple[Array, Array]:
        weights, rim = stencil_weights(radius), radius[:, None, None] * STENCIL
        cross = weights @ self._green((plan[:, None] + rim)[:, :, None] - self._plan)
        prior = propagate(weights, self._green(rim[:, :, None] - rim[:, None]))
        prior[[0, 1], [0, 1], :, 0, 0] += self._unexplained
        design = np.einsum("ab,qfk->abqfk", np.eye(2), trend_with_gradient(plan))
        kriging = Kriging(
            self._between_stations() + np.diag(self._damping * self._relative),
            self._design,
            1e-5 / (1 + self._damping),
        )
        values, covariance = kriging.predict(
            self._observed,
            *(part.transpose(2, 0, 3, 1, 4).reshape(len(plan), 6, -1) for part in (cross, prior, design)),
        )
        return values, self._amplitude * covariance

"""Distance-weighted least squares (Shen et al. 2015): a uniform gradient, fitted anew around every place.

A station's weight is a Gaussian of its distance, times the area it stands for, over its variance. The
Gaussian widens until the first two factors sum to a threshold, so it follows the density of the stations.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Voronoi, cKDTree
from scipy.spatial.distance import cdist

from ..arrays import Array, length, transposed
from ..errors import InputError
from .method import LeftOut, Method, Sample

MAX_THRESHOLD = 100.0
_THRESHOLDS = (1.0, 1.5, 2.0, 3.0, 4.5, 6.0, 9.0, 12.0, 18.0)


@dataclass(frozen=True)
class DistanceWeighted(Method):
    """`threshold` is the total weight, about a number of stations; None chooses it by cross-validation."""

    threshold: float | None = None

    averages = False
    smoothing_name = "total weight"

    def __post_init__(self) -> None:
        if self.threshold is not None and not 1 <= self.threshold <= MAX_THRESHOLD:
            raise InputError(
                f"The smoothing of the distance-weighted method cannot be {self.threshold:g}. Give a total "
                f"weight from 1 to {MAX_THRESHOLD:g}, or leave it empty."
            )

    @property
    def patch_size(self) -> int:
        return super().patch_size + int(10 * (self.threshold or 6))

    def fit(self, sample: Sample) -> _Fit:
        areas = _areas(sample.plan)
        thresholds = _THRESHOLDS if self.threshold is None else (self.threshold,)
        return min((_Fit(sample, areas, threshold) for threshold in thresholds), key=lambda fit: fit.score)


class _Fit:
    def __init__(self, sample: Sample, areas: Array, threshold: float) -> None:
        self._sample, self._areas, self.smoothing = sample, areas, threshold
        variance = sample.variance.mean(axis=1)
        self._precision = 1 / ((variance if variance.any() else 1) + sample.doubt)

        operator = self._operator(sample.plan, areas * (1 - np.eye(len(areas))))[:, 0]
        misfit, trust = sample.velocity - operator @ sample.velocity, 1 / (1 + sample.doubt)
        self.score = np.average(length(misfit), weights=trust)
        # What the sigmas leave unexplained of the misfits counts as further noise at every station.
        stated, gain = sample.variance + sample.doubt[:, None], 1 + (operator**2).sum(axis=1, keepdims=True)
        excess = (misfit**2 - sample.variance - operator**2 @ stated) / gain
        self._unexplained = np.maximum(np.average(excess, axis=0, weights=trust**2), 0)
        self._noise = sample.noise + sample.doubt[:, None, None] * np.eye(2) + np.diag(self._unexplained)
        self.left_out = LeftOut(misfit, operator**2 @ stated + gain * self._unexplained)

    def _operator(self, plan: Array, areas: Array) -> Array:
        """(q, 3, n): the stations' values to the value and the gradient at q places."""
        weights = _gaussian(cdist(plan, self._sample.plan, "sqeuclidean"), areas, self.smoothing)
        weights *= self._precision
        weights /= weights.sum(axis=1, keepdims=True)
        centre = weights @ self._sample.plan
        offset = self._sample.plan.T - centre[:, :, None]
        weighted = offset * weights[:, None]
        slope = np.linalg.inv(weighted @ transposed(offset) + 1e-9 * np.eye(2)) @ weighted
        return np.concatenate([weights[:, None] + (plan - centre)[:, None] @ slope, slope], axis=1)

    def at(self, plan: Array, radius: Array) -> tuple[Array, Array]:
        """The gradient is that of the fit, which is a mean already: `radius` plays no part."""
        operator = self._operator(plan, np.broadcast_to(self._areas, (len(plan), len(self._areas))))
        covariance = (operator[:, :, None] * operator[:, None]) @ self._noise.reshape(-1, 4)
        covariance = covariance.reshape(-1, 3, 3, 2, 2).transpose(0, 3, 1, 4, 2).reshape(-1, 6, 6)
        covariance[:, [0, 3], [0, 3]] += self._unexplained
        return transposed(operator @ self._sample.velocity).reshape(-1, 6), covariance


def _gaussian(squares: Array, areas: Array, threshold: float) -> Array:
    """areas·exp(−squares/D²), with each row's D such that it sums to the threshold, by Newton's method."""
    target = np.minimum(threshold, 0.7 * areas.sum(axis=1))
    rank = min(int(threshold) + 2, squares.shape[1] - 1)
    # However large a station's area, the Gaussian stays wide enough to take in a triangle of them.
    widths = np.partition(squares, [min(3, rank), rank], axis=1)
    steepest, rate = 2 / widths[:, min(3, rank)], 1 / widths[:, rank]
    for _ in range(8):
        weights = areas * np.exp(-np.minimum(rate[:, None] * squares, 300))
        total = weights.sum(axis=1)
        change = np.log(total / target) * total / np.maximum(np.einsum("qn,qn->q", weights, squares), 1e-300)
        rate = np.minimum(np.maximum(rate + change, rate / 4), steepest)
    return weights


def _areas(plan: Array) -> Array:
    """The stations' Voronoi cells, with a mean of 1; none exceeds the circle through its neighbours."""
    fence = plan.mean(axis=0) + 3 * np.ptp(plan, axis=0).max() * np.array(
        [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    )
    cells = Voronoi(np.vstack([plan, fence]))
    ends, pairs = cells.vertices[np.array(cells.ridge_vertices)], cells.ridge_points
    wedges = (
        length(ends[:, 0] - ends[:, 1]) * length(cells.points[pairs[:, 0]] - cells.points[pairs[:, 1]]) / 4
    )
    areas = np.bincount(pairs.ravel(), np.repeat(wedges, 2), len(cells.points))[: len(plan)]
    circles = np.pi * cKDTree(plan).query(plan, min(7, len(plan)))[0][:, 1:].mean(axis=1) ** 2
    areas = np.minimum(areas, np.minimum(circles, 10 * np.median(circles)))
    return areas / areas.mean()

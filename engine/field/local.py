"""The field of one patch: to its chart, through a method, and back to the ground."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..arrays import Array, apply, chunks, length, propagate, transposed
from ..stations import Stations
from ..units import MM
from .chart import Chart
from .method import Method, Sample
from .patches import Patch

_LEAST_SCATTER = 1e-5 * MM  # per year; below it, velocities differ by rounding alone
_WILD = 8.0  # times the usual difference between neighbours
_PRIOR_STATIONS = 3.0  # how many stations' misfits the method's own sigma is worth
_CHUNK = 400  # places at a time, so that the work stays in the processor's cache


class PatchField:
    """`misfit` is that of each core station to the field of the others, east and north."""

    def __init__(self, patch: Patch, stations: Stations, noise: Array, method: Method) -> None:
        self._chart = Chart(patch.centre, stations.on_earth)
        position, axes = stations.position[patch.members], stations.axes[patch.members]
        places = self._chart.project(position, axes)
        design = self._chart.rigid_design(position, axes)[:, :2]
        self._rigid = _rigid_motion(design, stations.velocity[patch.members, :2])
        back = transposed(places.turn)
        velocity = apply(back, stations.velocity[patch.members, :2] - design @ self._rigid)
        self._sample, self._speed = _normalised(places.plan, velocity, propagate(back, noise[patch.members]))
        self._field = method.fit(self._sample)
        self.smoothing = self._field.smoothing

        left_out, core = self._field.left_out, slice(patch.core_size)
        self.misfit = apply(places.turn[core], left_out.misfit[core]) * self._speed
        expected = left_out.variance + self._sample.variance + self._sample.doubt[:, None]
        self._surprise = np.minimum(left_out.misfit**2 / np.maximum(expected, 1e-300), 25).mean(axis=1)

    def at(self, position: Array, axes: Array, diameter: float) -> tuple[Array, Array]:
        """ve, vn, exx, eyy, exy and the rotation (q, 6), and their covariance (q, 6, 6)."""
        places, spacing = self._chart.project(position, axes), self._sample.spacing
        plan, radius = places.plan / spacing, places.scale * diameter / (2 * spacing)
        values, covariance = np.empty((len(plan), 6)), np.empty((len(plan), 6, 6))
        for part in chunks(len(plan), _CHUNK):
            values[part], covariance[part] = self._field.at(plan[part], radius[part])
            covariance[part] *= self._variance_factor(plan[part])[:, None, None]
        operator = self._chart.to_ground(places, axes) * (self._speed / np.tile([1, spacing, spacing], 2))
        values = apply(operator, values)
        values[:, [0, 1, 5]] += self._chart.rigid_design(position, axes) @ self._rigid
        return values, propagate(operator, covariance)

    def _variance_factor(self, plan: Array) -> Array:
        """By how much the stations around each place miss the field, against what their sigmas expect."""
        squares = cdist(plan, self._sample.plan, "sqeuclidean")
        rank = min(5, squares.shape[1] - 1)
        weights = np.exp(-squares / np.partition(squares, rank, axis=1)[:, rank, None])
        return (weights @ self._surprise + _PRIOR_STATIONS) / (weights.sum(axis=1) + _PRIOR_STATIONS)


def _rigid_motion(design: Array, velocity: Array) -> Array:
    """The rigid motion nearest to the velocities, in a sense that wild stations cannot sway."""
    weights = np.ones(len(velocity))
    for _ in range(6):
        weighted = (design * weights[:, None, None]).reshape(-1, 3)
        motion = np.linalg.lstsq(weighted, (velocity * weights[:, None]).ravel(), rcond=None)[0]
        misfit = length(velocity - design @ motion)
        weights = 1 / np.hypot(1, misfit / (3 * np.median(misfit) + _LEAST_SCATTER))
    return motion


def _normalised(plan: Array, velocity: Array, noise: Array) -> tuple[Sample, float]:
    """The sample for a method, and its unit of velocity."""
    distance, near = cKDTree(plan).query(plan, min(9, len(plan)))
    spacing = float(np.median(distance[:, min(3, len(plan) - 1)]))
    sigma = np.sqrt(np.median(np.trace(noise, axis1=1, axis2=2)))
    steps = length(velocity[near[:, 1:]] - velocity[:, None])
    # A station that agrees with two neighbours is on a block of its own rather than wild.
    odd = np.sort(steps, axis=1)[:, 1]
    usual = np.hypot(np.quantile(odd, 0.75), max(sigma, _LEAST_SCATTER))
    limit = _WILD * np.maximum(usual, np.median(odd[near[:, 1:]], axis=1))
    excess = np.maximum(odd / limit - 1, 0)
    doubt = (odd * excess) ** 2
    speed = float(np.sqrt(usual**2 + np.average(np.minimum(odd, limit) ** 2, weights=1 / (1 + excess**2))))
    return Sample(plan / spacing, velocity / speed, noise / speed**2, doubt / speed**2, spacing), speed

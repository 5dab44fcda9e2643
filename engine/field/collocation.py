"""Least-squares collocation: a Gaussian process that learns its covariance from the velocities.

The two principal components of the velocity are independent. Each has a linear trend, the covariance
(rough + smooth·(1 + r))·exp(−r) of an anisotropic distance r, which is a sum of Matérn's functions of order
1/2 and 3/2, and noise. All are estimated by restricted maximum likelihood, under weak priors.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..arrays import Array, propagate
from .kriging import STENCIL, Kriging, stencil_weights, trend, trend_with_gradient
from .method import LeftOut, Method, Sample

# Parameters: logarithms of the roughness, the smooth part and the range; two of anisotropy; logarithms of
# the factor on the stations' variances and of the variance that each site adds.
_PRIOR_MEAN = np.array([-2.0, -2.0, 1.8, 0.0, 0.0, 0.0, -3.0])
_PRIOR_SIGMA = np.array([3.0, 3.0, 0.8, 1.0, 1.0, 0.5, 3.0])
_STEPS = 8  # fixed, so that the result is a continuous function of the data
_LONGEST_STEP = 1.5
_OUTLIER = 3.0  # sigmas
_NEAR = 6


class Collocation(Method):
    def fit(self, sample: Sample) -> _Field:
        return _Field(sample)


class _Field:
    smoothing = np.nan

    def __init__(self, sample: Sample) -> None:
        self._axes = _principal_axes(sample)
        noise = propagate(self._axes, sample.noise)
        self._components = [
            _Component(sample, sample.velocity @ axis, noise[:, index, index])
            for index, axis in enumerate(self._axes)
        ]
        misfit = np.column_stack([component.misfit for component in self._components])
        variance = np.column_stack([component.variance for component in self._components])
        self.left_out = LeftOut(misfit @ self._axes, variance @ self._axes**2)

    def at(self, plan: Array, radius: Array) -> tuple[Array, Array]:
        values, covariance = np.empty((len(plan), 6)), np.zeros((len(plan), 6, 6))
        for component, part in zip(self._components, (slice(0, 3), slice(3, 6))):
            values[:, part], covariance[:, part, part] = component.at(plan, radius)
        back = np.kron(self._axes.T, np.eye(3))
        return values @ back.T, propagate(back, covariance)


def _principal_axes(sample: Sample) -> Array:
    """Rows along which the velocity differences between neighbours are uncorrelated."""
    near = cKDTree(sample.plan).query(sample.plan, min(_NEAR + 1, len(sample.plan)))[1][:, 1:]
    steps = sample.velocity[near] - sample.velocity[:, None]
    steps /= np.sqrt(1 + sample.doubt[near] + sample.doubt[:, None])[..., None]
    steps = steps.reshape(-1, 2)
    return np.linalg.eigh(steps.T @ steps)[1].T


class _Covariance:
    def __init__(self, parameters: Array) -> None:
        rough, smooth, self.range, self.factor, self.site = np.exp(parameters[[0, 1, 2, 5, 6]])
        # Scaled so that a change of range leaves the differences between neighbours much as they are.
        self.rough, self.smooth = rough * self.range, smooth * self.range**2
        along, oblique = parameters[3:5]
        self.shape = np.array([np.sqrt(1 + along**2 + oblique**2), along, oblique])
        metric = np.array([[self.shape[0] + along, oblique], [oblique, self.shape[0] - along]])
        self.stretch = np.linalg.cholesky(metric) / self.range

    def distance(self, first: Array, second: Array) -> Array:
        return cdist(first @ self.stretch, second @ self.stretch)

    def of(self, distance: Array) -> Array:
        return (self.rough + self.smooth + self.smooth * distance) * np.exp(-distance)


class _Component:
    """One component of the velocity, as a scalar field."""

    def __init__(self, sample: Sample, observed: Array, noise: Array) -> None:
        self._plan, self._observed, self._stated, self._doubt = sample.plan, observed, noise, sample.doubt
        self._learn(sample.doubt)
        precision = self._kriging().precision()
        total = 1 / np.maximum(np.diag(precision), 1e-300)
        self.misfit = precision @ observed * total
        self.variance = np.maximum(total - self._noise(), 0) + self._unexplained()

    def _noise(self) -> Array:
        model = self._model
        return model.factor * self._stated + model.site + self._doubt + 1e-10 * (model.rough + model.smooth)

    def _unexplained(self) -> float:
        """The variance of a site's own motion, beyond what its sigma says."""
        return max(self._model.site + (self._model.factor - 1) * np.median(self._stated), 0.0)

    def _kriging(self) -> Kriging:
        signal = self._model.of(self._model.distance(self._plan, self._plan))
        return Kriging(signal + np.diag(self._noise()), trend(self._plan))

    def _learn(self, least_doubt: Array) -> None:
        """Newton's steps with the average information (Gilmour et al. 1995), and doubt about outliers."""
        x, y = (self._plan[:, None] - self._plan).transpose(2, 0, 1)
        squares = np.stack([x * x + y * y, x * x - y * y, 2 * x * y])
        parameters = _PRIOR_MEAN
        for step in range(_STEPS):
            self._model = _Covariance(parameters)
            precision, score, information = self._score(squares)
            change = np.linalg.solve(
                information + np.diag(_PRIOR_SIGMA**-2), score - (parameters - _PRIOR_MEAN) / _PRIOR_SIGMA**2
            )
            parameters = parameters + change / max(1, np.abs(change).max() / _LONGEST_STEP) * (
                1 if step < _STEPS - 3 else 0.6
            )
            if step >= 2:
                total = 1 / np.maximum(np.diag(precision), 1e-300)
                misfit = precision @ self._observed * total
                self._doubt = np.maximum(misfit**2 / _OUTLIER**2 - (total - self._doubt), least_doubt)
        self._model = _Covariance(parameters)

    def _score(self, squares: Array) -> tuple[Array, Array, Array]:
        """The precision matrix, and the gradient and curvature of the log-likelihood."""
        model, count = self._model, len(self._plan)
        distance = model.distance(self._plan, self._plan)
        terms = np.empty((5, count, count))
        decay = np.exp(-distance, out=terms[0])
        np.multiply(1 + distance, decay, out=terms[1])
        signal = model.rough * terms[0] + model.smooth * terms[1]
        signal.flat[:: count + 1] += self._noise()
        precision = Kriging(signal, trend(self._plan)).precision()
        np.multiply(squares, (model.rough / np.maximum(distance, 1e-9) + model.smooth) * decay, out=terms[2:])

        # The derivatives of the signal's covariance by the first five parameters, as sums of the terms.
        mix = np.zeros((5, 5))
        mix[0, 0], mix[1, 1], mix[2, :2] = model.rough, model.smooth, (model.rough, 2 * model.smooth)
        mix[2, 2:] = model.shape / model.range**2
        mix[3:, 2:] = np.column_stack([model.shape[1:] / model.shape[0], np.eye(2)]) / (-2 * model.range**2)
        diagonals = np.stack([model.factor * self._stated, np.full(count, model.site)])

        weights = precision @ self._observed
        pulls = np.vstack([mix @ (terms @ weights), diagonals * weights])
        traces = np.append(mix @ (terms.reshape(5, -1) @ precision.ravel()), diagonals @ np.diag(precision))
        return precision, (pulls @ weights - traces) / 2, pulls @ precision @ pulls.T / 2

    def at(self, plan: Array, radius: Array) -> tuple[Array, Array]:
        model, weights = self._model, stencil_weights(radius)
        points = (plan[:, None] + radius[:, None, None] * STENCIL).reshape(-1, 2)
        cross = model.of(model.distance(points, self._plan)).reshape(len(plan), len(STENCIL), -1)
        prior = propagate(weights, model.of(radius[:, None, None] * model.distance(STENCIL, STENCIL)))
        prior[:, 0, 0] += self._unexplained()
        return self._kriging().predict(self._observed, weights @ cross, prior, trend_with_gradient(plan))

"""What an interpolation method is given and what it gives back, on the flat chart of one patch."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from ..arrays import Array
from .patches import PATCH_SIZE


@dataclass(frozen=True)
class Sample:
    """The n stations of a patch, free of rigid motion. Lengths are in units of the station spacing, and
    velocities in units of their own scatter, so a method works alike on a dam and on a continent."""

    plan: Array  # (n, 2)
    velocity: Array  # (n, 2)
    noise: Array  # (n, 2, 2) covariance; zero if no station has one
    doubt: Array  # (n,) further variance of stations that are at odds with all their neighbours
    spacing: float  # the unit of length, in metres

    @property
    def variance(self) -> Array:
        """(n, 2), as the stations state it."""
        return np.diagonal(self.noise, axis1=1, axis2=2)


@dataclass(frozen=True)
class LeftOut:
    """Each station of a sample against the field of the others."""

    misfit: Array  # (n, 2) observed less predicted
    variance: Array  # (n, 2) of the prediction, as `LocalField.at` would give it


class LocalField(Protocol):
    left_out: LeftOut
    smoothing: float  # as given or chosen; NaN for a method that has none

    def at(self, plan: Array, radius: Array) -> tuple[Array, Array]:
        """u, u_x, u_y, v, v_x, v_y (q, 6) and their covariance (q, 6, 6) at q places.

        The derivatives are means over discs of these radii.
        """


class Method:
    averages: ClassVar[bool] = True  # whether its gradients are means over the discs that it is given
    smoothing_name: ClassVar[str] = ""

    @property
    def patch_size(self) -> int:
        """How many stations a patch needs."""
        return PATCH_SIZE

    def fit(self, sample: Sample) -> LocalField:
        raise NotImplementedError

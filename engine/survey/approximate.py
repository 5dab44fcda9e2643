"""Approximate coordinates for the points that have none."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import InputError, listing
from ..feedback import Feedback
from .observations import Observations
from .points import Points


def approximate_coordinates(
    points: Points, observations: Observations, given: Array, observed: Array, feedback: Feedback
) -> Array:
    missing = (np.isnan(given) & observed).any(axis=1)
    if missing.any():
        raise InputError(f"Give approximate coordinates for {listing(points.names[missing])}.")
    return given

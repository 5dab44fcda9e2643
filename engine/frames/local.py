"""Local geodetic and astronomic systems: east, north and up at an origin (Berber et al., eqs. 3, 4, 32)."""

from __future__ import annotations

import math

import numpy as np

from .. import ellipsoid
from ..arrays import Array
from ..errors import InputError


def local_matrix(lon: float, lat: float, xi: float = 0.0, eta: float = 0.0) -> Array:
    """The 3 × 3 matrix that takes geocentric vectors to east, north and up. All angles are in radians.

    With a deflection of the vertical (ξ north, η east) the axes are astronomic: those at the latitude φ + ξ
    and the longitude λ + η / cos φ. That turns north by η·tan φ too, which is Laplace's azimuth term.
    """
    if eta and abs(eta) > 0.1 * math.cos(lat):
        raise InputError(
            "So near a pole, an east deflection of the vertical (η) does not tell the astronomic longitude. "
            "Leave it empty, or choose another origin."
        )
    return ellipsoid.local_axes(np.array(lon + eta / math.cos(lat)), np.array(lat + xi))

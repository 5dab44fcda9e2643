"""Two realisations of a planar network, by formulas that owe nothing to the engine.

A state is (n, 6): x, y, z in m and their velocities in m/yr. A map is a function of the years since the
target's epoch that gives the matrix and the shift.
"""

import numpy as np
from scipy.spatial.transform import Rotation

UTM = np.array([6e5, 42e5, 0])
ANGLE = np.radians(30)
TRUTH = {
    "similarity2d": [1.00002 * np.cos(ANGLE), 1.00002 * np.sin(ANGLE), 120, -45, 2e-6, -1e-6, 0.004, -0.011],
    "vertical": [1.25, -0.003],
    "affine2d": [0.867, 0.501, -0.499, 0.865, 120, -45, 2e-6, -1e-6, 3e-6, 5e-7, 0.004, -0.011],
    "helmert": [120, -45, 30, 2e-5, 0.1, -0.2, ANGLE, 0.004, -0.011, 0.002, 1e-6, 2e-6, -1e-6, 3e-6],
}


def mapping(model, values, years=0.0):
    at_epoch, rates = np.reshape(values, (2, -1))
    p = at_epoch + years * rates
    if model == "vertical":
        return np.eye(3), np.array([0, 0, p[0]])
    if model == "helmert":
        return (1 + p[3]) * Rotation.from_euler("XYZ", p[4:]).as_matrix(), p[:3]
    a, b, c, d = p[:4] if model == "affine2d" else (p[0], p[1], -p[1], p[0])
    return np.array([[a, b, 0], [c, d, 0], [0, 0, 1]]), np.array([*p[-2:], 0])


def carried(model, values, state, gap=0.0):
    """The state in the target frame, `gap` years later; its velocity by central differences."""

    def place(years):
        matrix, shift = mapping(model, values, years)
        return (state[:, :3] + (gap + years) * state[:, 3:]) @ matrix.T + shift

    return np.column_stack([place(0), (place(5) - place(-5)) / 10])


def true_state(count, seed=1, origin=0.0, size=500):
    random = np.random.default_rng(seed)
    position = origin + random.uniform(-1, 1, (count, 3)) * [size, size, size / 5]
    return np.column_stack([position, random.normal([0.01, -0.01, 0], 0.003, (count, 3))])


def fields(state, sigmas=None, *, velocities=True, **more):
    """Columns of a station layer. `sigmas` are (n, 6) or (6,), in mm and mm/yr."""
    named = dict(zip(["x", "y", "z", "ve", "vn", "vu"], (state * [1, 1, 1, 1e3, 1e3, 1e3]).T))
    if sigmas is not None:
        named |= zip(["sx", "sy", "sz", "se", "sn", "su"], np.broadcast_to(sigmas, state.shape).T)
    if not velocities:
        named = {name: values for name, values in named.items() if name[-1] in "xyz"}
    constant = {name: np.broadcast_to(value, len(state)) for name, value in more.items()}
    return {"station": np.array([f"S{row}" for row in range(len(state))], object), **named, **constant}


def noisy(state, sigmas, random):
    return state + random.normal(size=state.shape) * sigmas * 1e-3

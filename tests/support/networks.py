"""Synthetic networks, with geometry that owes nothing to the engine."""

import numpy as np

A, E2 = 6378137.0, 0.00669438002290


def geocentric(lon, lat, height=0.0):
    lon, lat = np.radians(lon), np.radians(lat)
    n = A / np.sqrt(1 - E2 * np.sin(lat) ** 2)
    ring = (n + height) * np.cos(lat)
    return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), (n * (1 - E2) + height) * np.sin(lat)])


def east_north_up(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    up = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.column_stack([-np.sin(lon), np.cos(lon), 0 * lon])
    return east, np.cross(up, east), up


def plate_velocity(lon, lat, pole, height=0.0):
    """East, north and up velocities in mm/yr of a rotation given in °/Myr."""
    motion = np.cross(np.radians(pole) / 1e6, geocentric(lon, lat, height)) * 1e3
    return tuple((motion * axis).sum(axis=1) for axis in east_north_up(lon, lat))


def cap(lon, lat, radius, count, seed=1):
    """Longitudes and latitudes of random points within `radius` degrees of a centre."""
    random = np.random.default_rng(seed)
    east, north, up = (axis[0] for axis in east_north_up(np.array([lon]), np.array([lat])))
    cos, turn = (
        random.uniform(np.cos(np.radians(radius)), 1, (count, 1)),
        random.uniform(0, 2 * np.pi, (count, 1)),
    )
    x, y, z = (cos * up + np.sqrt(1 - cos**2) * (np.cos(turn) * east + np.sin(turn) * north)).T
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z))


def utm_stations(count=30, seed=1):
    """Columns of a sheared network in EPSG:32634."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(-5e4, 5e4, (2, count))
    sigma = np.full(count, 0.3)
    return {
        "station": [f"S{index:03}" for index in range(count)],
        "x": x + 6e5,
        "y": y + 42e5,
        "ve": 20 + 1e-4 * y + random.normal(0, sigma),
        "vn": 10 + 5e-5 * y + random.normal(0, sigma),
        "se": sigma,
        "sn": sigma,
    }

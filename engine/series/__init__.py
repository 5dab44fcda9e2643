"""Velocities and their covariance from coordinate time series."""

from __future__ import annotations

from pathlib import Path

from ..crs import Crs
from ..feedback import LOG, Feedback
from .files import read_folder, read_gnss_file, read_plain_table
from .fit import FitOptions, Method, Velocities, fit_velocities
from .placing import place_series
from .series import Series, Site
from .table_series import TableOptions, table_readings

__all__ = ["FitOptions", "Method", "Series", "Site", "Velocities", "fit_velocities", "read_series"]


def read_series(path: str | Path, crs: str | None = None, feedback: Feedback = LOG) -> list[Series]:
    """The series in a folder, in one station's file or in a long table. `crs` is that of x, y and z."""
    path, options = Path(path), TableOptions(Crs.of(crs) if crs else None)
    readings = read_folder(path, options, (), feedback) if path.is_dir() else read_gnss_file(path, feedback)
    if readings is None:
        readings = table_readings(
            read_plain_table(path, feedback), options, path.name.split(".")[0], feedback
        )
    return place_series(readings, options.crs, None, feedback)

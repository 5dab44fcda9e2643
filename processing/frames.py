"""What the algorithms of reference frames share: parameters, and how they write stations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..engine.arrays import Array
from ..engine.errors import counted
from ..engine.frames.transformation import Transformation
from ..engine.frames.transformation_file import write_transformation
from ..engine.stations import Stations
from ..engine.table_stations import StationTable
from . import parameters as p
from .cartography.styles import station_style, vector_style
from .fields import HEIGHT, LAT, LON, Field
from .layers.stations import station_layer
from .run import Run

TRANSFORMATION_FILES = "Transformation files (*.json)"
GEOCENTRIC_FIELDS = tuple(Field(axis, f"Geocentric {axis.upper()}", "m") for axis in "xyz")
EARTH_FIELDS = (LON, LAT, HEIGHT, *GEOCENTRIC_FIELDS)


def name_parameter(
    name: str, title: str, text: str, names: Sequence[str], *, optional: bool = False
) -> p.Parameter:
    """Text in scripts, and a list to choose from in the dialog."""
    parameter = p.string(name, title, text, optional=optional)
    parameter.setMetadata({"widget_wrapper": {"value_hints": list(names)}})
    return parameter


def epoch_parameters() -> list[p.Parameter]:
    return [
        p.epoch("EPOCH", "Epoch", 'Of the input coordinates. Empty: each station\'s field "epoch".'),
        p.epoch(
            "TARGET_EPOCH",
            "Target epoch",
            "The stations are moved to it along their velocities. Empty: they stay at their epoch.",
        ),
    ]


def station_outputs(title: str, text: str) -> list[p.Parameter]:
    return [p.sink("OUTPUT", title, text), p.covariance_output()]


def transformation_output(text: str) -> p.Parameter:
    return p.file_output("OUTPUT_TRANSFORMATION", "Transformation", text, TRANSFORMATION_FILES)


def save_transformation(run: Run, transformation: Transformation) -> None:
    run.write_file("OUTPUT_TRANSFORMATION", lambda path: write_transformation(path, transformation))


def earth_columns(run: Run, stations: Stations) -> dict[Field, Array]:
    """The values of EARTH_FIELDS."""
    unknown = int(np.isnan(stations.height).sum())
    if unknown:
        run.feedback.warn(
            f"The height of {counted(unknown, 'station')} is unknown and stays so. Their x, y and z are "
            "those of a point on the ellipsoid."
        )
    return dict(zip(EARTH_FIELDS, [*stations.lon_lat.T, stations.height, *stations.position.T]))


def write_stations(
    run: Run,
    stations: Stations,
    source: StationTable,
    extra: Mapping[Field, Array] | None = None,
    without: Sequence[str] = (),
) -> None:
    """OUTPUT, drawn as arrows where there are velocities."""
    data = station_layer(stations, source, extra, without)
    moving = np.isfinite(stations.velocity[:, :2]).any()
    run.write("OUTPUT", data, vector_style("ve", "vn", data.columns, "mm/yr") if moving else station_style())

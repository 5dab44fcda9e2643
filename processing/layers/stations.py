"""Stations as an output layer that keeps the other attributes of its input."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...engine.aliases import ALIASES
from ...engine.arrays import Array, transposed
from ...engine.covariance import POSITION, VELOCITY
from ...engine.crs import Kind
from ...engine.drawing import draw_points
from ...engine.stations import Stations
from ...engine.table import Table, split_header
from ...engine.table_stations import POSITION_SIGMAS, VELOCITY_SIGMAS, StationTable
from ...engine.units import MM
from ...engine.values import parse_number
from ..fields import HEIGHT, LAT, LON, STATION_FIELDS, XYZ_FIELDS, Field
from .writing import LayerData

_COORDINATE_FIELDS = {field.name: field for field in (LON, LAT, HEIGHT, *XYZ_FIELDS)}
_WHOLE = re.compile(r"-?(0|[1-9]\d{0,14})")
_PADDED = re.compile(r"0\d")


def station_layer(
    stations: Stations,
    source: StationTable | None = None,
    extra: Mapping[Field, Array] | None = None,
    without: Sequence[str] = (),
) -> LayerData:
    """Points with the standard fields that have values, then `extra`, then the input's other fields.

    `stations.rows` says which rows of the source's table they are. Fields that were read as standard ones
    are replaced by them, and fields that held the coordinates follow the stations.
    """
    standard = _standard_columns(stations)
    columns: dict[Any, Array] = {}
    for field in STATION_FIELDS:
        values = standard[field.name]
        was_read = source is not None and field.name in source.fields
        if field.kind is str or was_read or np.isfinite(values).any():
            columns[field] = values
    if source is not None:
        columns.update(_coordinate_columns(stations, source))
    replaced = {field.name for field in extra or {}} | set(without)
    columns = {field: values for field, values in columns.items() if field.name not in replaced} | dict(
        extra or {}
    )
    fields, named = list(columns), {field.name: values for field, values in columns.items()}
    if source is not None:
        taken = {name.lower() for name in [*named, *source.fields.values(), *without]}
        for field, name, values in carried_fields(source.table, stations.rows, taken):
            fields.append(field)
            named[name] = values
    return LayerData(fields, named, draw_points(stations.crs, stations.coordinates))


def _standard_columns(stations: Stations) -> dict[str, Array]:
    covariance = stations.covariance
    columns = {"station": stations.names, "epoch": stations.epoch, "corr": covariance.correlation("ve", "vn")}
    for axis, (name, sigma) in enumerate(zip(VELOCITY, VELOCITY_SIGMAS)):
        columns[name] = stations.velocity[:, axis] / MM
        columns[sigma] = np.where(np.isnan(columns[name]), np.nan, covariance.sigma(name) / MM)
    if stations.crs.geocentric:
        covariance = covariance.mapped(transposed(stations.axes), POSITION, POSITION)
    return columns | {sigma: covariance.sigma(name) / MM for name, sigma in zip(POSITION, POSITION_SIGMAS)}


def _coordinate_forms(stations: Stations) -> dict[str, list[Array]]:
    """What a field of each name may hold: x is the CRS's or the geocentric one."""
    forms = {
        axis: [own, other] for axis, own, other in zip("xyz", stations.coordinates.T, stations.position.T)
    }
    lon, lat = stations.lon_lat.T if stations.on_earth else np.full((2, len(stations)), np.nan)
    if stations.crs.kind is Kind.GEOGRAPHIC:
        lon, lat = forms["x"][0], forms["y"][0]
    return {**forms, "lon": [lon, lon % 360], "lat": [lat], "height": [stations.height]}


def _coordinate_columns(stations: Stations, source: StationTable) -> dict[Field, Array]:
    table = source.table
    names = {
        c: n for c in table.columns for n in _COORDINATE_FIELDS if split_header(c)[0] in (n, *ALIASES[n])
    }
    if not names:
        return {}
    before = _coordinate_forms(source.stations.take(np.searchsorted(source.stations.rows, stations.rows)))
    after = _coordinate_forms(stations)
    columns = {}
    for column, name in names.items():
        if source.fields.get(name) == column:
            columns[_COORDINATE_FIELDS[name]] = after[name][0]
            continue
        values = _as_numbers(table.columns[column][stations.rows])
        if values is None:
            continue
        tolerance = 1e-5 if name in ("lon", "lat") else 0.01
        for old, new in zip(before[name], after[name]):
            if np.allclose(values, old, rtol=0, atol=tolerance) and not np.array_equal(old, new):
                columns[Field(column, _COORDINATE_FIELDS[name].label, _COORDINATE_FIELDS[name].unit)] = new
                break
    return columns


def _as_numbers(values: Array) -> Array | None:
    try:
        return (
            values if values.dtype == float else np.array([parse_number(value) for value in values.tolist()])
        )
    except ValueError:
        return None


def carried_fields(table: Table, rows: Array, taken: set[str]) -> list[tuple[Any, str, Array]]:
    """Field, name and values of the table's columns, but for those whose lower-case name is taken."""
    originals = table.metadata.get("originals", {})
    carried = []
    for column, values in table.columns.items():
        if column.lower() in taken:
            continue
        field, values = originals[column] if column in originals else _typed(column, values)
        values, name = values[rows], column
        # A GeoPackage takes "fid" as its key, which must be a unique integer.
        if column.lower() == "fid" and len({v for v in values.tolist() if isinstance(v, int)}) < len(values):
            name, values = "source_fid", table.texts(column)[rows]
            field = Field(name, column, kind=str)
        carried.append((field, name, values))
    return carried


def _typed(column: str, values: Array) -> tuple[Field, Array]:
    """A file's column as numbers where that loses nothing: 0101 stays text."""
    if values.dtype != object:
        return Field(column, column, kind={"f": float, "i": int}.get(values.dtype.kind, str)), values
    filled = [str(value).strip() for value in values.tolist() if value not in (None, "")]
    padded = any(_PADDED.match(text) or (text.isdigit() and len(text) > 15) for text in filled)
    numbers = None if padded else _as_numbers(values)
    if numbers is None or not np.isfinite(numbers).any():
        return Field(column, column, kind=str), values
    return Field(column, column, kind=int if all(map(_WHOLE.fullmatch, filled)) else float), numbers

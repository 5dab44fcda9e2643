"""Series from a table with a row per station and epoch."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..aliases import ALIASES, STANDARD_NAMES
from ..arrays import Array
from ..crs import Crs, Kind
from ..errors import InputError, counted, listing
from ..feedback import Feedback
from ..table import Table, split_header
from ..table_positions import TableCoordinates, table_coordinates
from ..units import LENGTH_UNITS
from ..values import as_text, is_number, without_sentinels
from .series import Series
from .times import table_epochs

LARGEST_OFFSET = 10.0  # m: values beyond it are coordinates
VARIES = object()  # stands for an attribute that changes from row to row


def _spellings(*words: str) -> tuple[str, ...]:
    marks = ("d", "delta", "δ", "disp", "displacement", "offset", "pos", "position")
    return (*words, *(name for mark in marks for word in words for name in (mark + word, word + mark)))


_LOCAL = (
    (*_spellings("east", "e", "ew", "eastward"), "dx", "eastwest"),
    (*_spellings("north", "n", "ns", "northward"), "dy", "northsouth"),
    (*_spellings("up", "u", "vertical", "vert", "ud", "upward"), "dz", "dh", "dheight", "updown"),
)
_GRID = [[alias for alias in ALIASES[axis] if alias not in ("east", "north")] for axis in "xyz"]
_OFFSET_MARKS = ("d", "δ", "offset")
_LABELS = ("station", "height")  # standard fields that are kept as attributes unless they were read


@dataclass(frozen=True)
class TableOptions:
    crs: Crs | None = None
    station: str | None = None  # fields that the user chose
    epoch: str | None = None


@dataclass(frozen=True)
class Reading:
    """A series, and what its table left open. The other tables of a folder help to settle that."""

    series: Series
    loose: bool = False  # its `offsets` are the bare values: they may be offsets or coordinates
    axes: tuple[str, ...] = ()  # the fields of those values
    unit_stated: bool = True
    named_by_file: bool = False
    originals: Mapping[str, Any] = field(default_factory=dict)  # a layer's own fields, by name


def table_readings(table: Table, options: TableOptions, name: str, feedback: Feedback) -> list[Reading]:
    """`name` is that of the station, if the table has no field for it."""
    if not len(table):
        raise InputError(f"{table.name} is empty: it has no positions.")
    epochs, time_fields = table_epochs(table, options.epoch)
    station = _station_field(table, options, epochs)
    groups = _groups(table, station, feedback) if station else {name: np.arange(len(table))}
    located, local = _coordinates(table, options, groups)
    used = [station, *time_fields, *local, *(located.fields.values() if located else ())]
    feedback.info(f"Fields of the series: {listing([column for column in dict.fromkeys(used) if column])}.")
    if located:
        position, _ = located.crs.locate(located.values)
        heights = np.isfinite(located.values[:, 2])
    if local:
        values = np.full((len(table), 3), np.nan)
        values[:, : len(local)] = np.column_stack([_lengths(table, column) for column in local])
    others = [c for c in table.columns if c not in used and is_attribute(c)]
    originals = {column: pair[0] for column, pair in table.metadata.get("originals", {}).items()}
    stated = all(split_header(column)[1] in LENGTH_UNITS for column in local[:2])
    readings = []
    for label, rows in groups.items():
        more: dict[str, Any] = {"source": table.name, "attributes": constant_attributes(table, others, rows)}
        if located:
            one = Series.of_positions(label, epochs[rows], position[rows], located.crs, heights[rows], **more)
        if local:
            site = replace(one.site, is_origin=False) if located and one.site else None
            one = Series(label, epochs[rows], values[rows], site, **more)
        readings.append(Reading(one, bool(local), tuple(local), stated, station is None, originals))
    return readings


def says_offsets(column: str) -> bool:
    """Whether a field's name or unit tells that it holds displacements, and not coordinates."""
    key, unit = split_header(column)
    return (
        unit in ("mm", "cm")
        or key.startswith(_OFFSET_MARKS)
        or key.endswith(("disp", "displacement", "offset"))
    )


def _station_field(table: Table, options: TableOptions, epochs: Array) -> str | None:
    column = table.find("station", ALIASES["station"], options.station)
    if (
        column is None
        and (numbered := table.find("id"))
        and 2 * len(set(table.texts(numbered))) <= len(table)
    ):
        column = numbered
    if column is None and (np.diff(epochs) <= 0).any() and 3 * len(np.unique(epochs)) <= len(epochs):
        raise InputError(
            f"{table.name} repeats its epochs, but has no field of station names. Choose it under "
            f'"Station name", or call it "station". {table.field_list()}'
        )
    return column


def _groups(table: Table, column: str, feedback: Feedback) -> dict[str, Array]:
    """Each station's rows, in the order in which the stations first appear."""
    cells = table.columns[column]
    if (cells == cells[0]).all() and as_text(cells[0]):
        return {as_text(cells[0]): np.arange(len(table))}
    values, codes = cells.tolist(), {"": 0}
    code_of = {value: codes.setdefault(as_text(value), len(codes)) for value in dict.fromkeys(values)}
    which = np.fromiter(map(code_of.__getitem__, values), np.int32, len(values))
    nameless, *rows = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    if not rows:
        raise InputError(f'The field "{column}" of {table.name} is empty. Fill in the station names.')
    if len(nameless):
        places = listing([table.place(row) for row in nameless])
        feedback.warn(f"Skipped {counted(len(nameless), 'row')} of {table.name} with no station: {places}.")
    return dict(zip(list(codes)[1:], rows))


def _coordinates(
    table: Table, options: TableOptions, groups: Mapping[str, Array]
) -> tuple[TableCoordinates | None, list[str]]:
    """Coordinates in a known system, and the fields of loose values. With both, the first mark the place."""
    local, grid = _fields(table, ("east", "north", "up"), _LOCAL), _fields(table, "xyz", _GRID)
    place, moves = None, False
    for found in _known_coordinates(table, options.crs or table.crs, grid):
        moves = _varies(found.values, groups)
        place = found if moves or place is None else place
        if moves:
            break
    # Offsets are preferred to coordinates beside them, which may be rounded.
    if place and moves and not (local and (says_offsets(local[0]) or _is_small(table, local))):
        return place, []
    if local and grid and not place and not _varies(_numbers(table, grid), groups):
        return table_coordinates(_only(table, grid)), local
    if local or (grid and (not place or _varies(_numbers(table, grid), groups))):
        return place, local or grid
    if place:
        return place, []
    raise InputError(
        f'{table.name} has no point geometry, and no fields "east" and "north", "lon" and "lat", or "x" and '
        f'"y". {table.field_list()}'
    )


def _fields(table: Table, names: Sequence[str], aliases: Sequence[Sequence[str]]) -> list[str]:
    """The fields of two or three axes, or none."""
    first, second, third = (table.find(name, known) for name, known in zip(names, aliases))
    if not first or not second:
        return []
    third = third or table.find("z", _LOCAL[2]) or table.find("height", ALIASES["height"])
    return [first, second, third] if third else [first, second]


def _known_coordinates(table: Table, crs: Crs | None, grid: list[str]) -> Iterator[TableCoordinates]:
    if table.points is not None and np.isfinite(table.points[:, 0]).any():
        yield table_coordinates(table, crs)
    degrees = all(table.find(name, ALIASES[name]) for name in ("lon", "lat"))
    geographic = crs is not None and crs.kind is Kind.GEOGRAPHIC
    if grid and crs and not (geographic and (degrees or table.points is not None)):
        yield table_coordinates(_only(table, grid), crs)
    if degrees:
        others = [column for column in table.columns if split_header(column)[0] not in _LOCAL[2]]
        yield table_coordinates(_only(table, others), crs if geographic else None)


def _only(table: Table, columns: Sequence[str]) -> Table:
    return Table(table.name, {column: table.columns[column] for column in columns}, lines=table.lines)


def _numbers(table: Table, columns: Sequence[str]) -> Array:
    return np.column_stack([table.numbers(column) for column in columns[:2]])


def _is_small(table: Table, columns: Sequence[str]) -> bool:
    return bool(np.mean(np.abs(_numbers(table, columns)) < LARGEST_OFFSET) > 0.9)


def _varies(values: Array, groups: Mapping[str, Array]) -> bool:
    """Whether the first two coordinates change within any station."""
    return any(
        (np.fmax.reduce(values[rows, :2]) > np.fmin.reduce(values[rows, :2])).any()
        for rows in groups.values()
    )


def _lengths(table: Table, column: str) -> Array:
    unit = split_header(column)[1]
    if unit in ("ft", "in", "um", "µm", "μm") or "/" in unit:
        raise InputError(f'The field "{column}" of {table.name} is in "{unit}". Convert it to mm, cm or m.')
    return without_sentinels(table.numbers(column), 9999) * LENGTH_UNITS.get(unit, 1.0)


def is_attribute(column: str) -> bool:
    """Whether a field may pass to the output, where it must not be mistaken for a result."""
    return column.lower() != "fid" and STANDARD_NAMES.get(split_header(column)[0], "height") in _LABELS


def constant_attributes(table: Table, columns: Sequence[str], rows: Array) -> dict[str, Any]:
    """The one value of each field in these rows, empty cells aside; VARIES where there are several."""
    originals = table.metadata.get("originals", {})
    attributes: dict[str, Any] = {}
    for column in columns:
        cells = table.columns[column][rows]
        filled = np.flatnonzero(_is_filled(cells))
        if not len(filled):
            attributes[column] = None
        elif (cells[filled] != cells[filled[0]]).any():
            attributes[column] = VARIES
        else:
            values = originals[column][1] if column in originals else table.columns[column]
            attributes[column] = values[rows[filled[:1]]].tolist()[0]
    return attributes


def _is_filled(cells: Array) -> Array:
    if cells.dtype.kind in "fiub":
        return ~np.isnan(cells)
    return (
        (cells != "") & (cells == cells) & np.not_equal(cells, np.array(None))
        if cells.dtype == object
        else cells != ""
    )


def is_measured(table: Table, column: str) -> bool:
    """Whether a field surely holds quantities, and not labels such as 0101 that only look like them."""
    cells, key = table.columns[column], split_header(column)[0]
    if cells.dtype.kind == "f":
        return True
    sample = table.texts(column)[:: len(cells) // 20 + 1].tolist()
    decimals = all(map(is_number, sample)) and any("." in text for text in sample)
    return decimals and STANDARD_NAMES.get(key) != "station" and len(set(sample)) > 1

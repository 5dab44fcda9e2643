"""The epochs of a series, in the ways that its files write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..aliases import ALIASES
from ..arrays import Array
from ..epochs import decimal_years, parse_epochs
from ..errors import InputError
from ..table import Table, split_header

NGL_DATE = r"\d\d[A-Za-z]{3}\d\d"  # 07JUN06 is 6 June 2007
LONGEST_SPAN = 200  # years

_MJD_ZERO = np.datetime64("1858-11-17T00:00:00")
_DECIMAL_YEAR = (*ALIASES["epoch"], "yyyyyyyy", "decyr", "yeardec", "yeardecimal", "decimaldate", "fracyear")
_DATE = ("datetime", "timestamp", "yyyymmdd", "isodate", "obsdate", "surveydate", "eventdate", "stepdate")
_OTHER = ("time", "t", "year", "years", "yr", "day", "datum", "utc")
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?")
_ISO_DAY = np.array([c == "-" for c in "2024-07-02"])


def from_mjd(days: Array) -> Array:
    """Decimal years of modified Julian dates."""
    known = np.abs(days) < 1e7
    seconds = np.rint(np.where(known, days, 0) * 86400).astype("timedelta64[s]")
    return np.where(known, decimal_years(_MJD_ZERO + seconds), np.nan)


def ngl_dates(texts: Sequence[str], where: str) -> Array:
    """Decimal years of dates such as 07JUN06. GPS has no data from before 1980."""
    return parse_epochs(
        [f"{t[5:]} {t[2:5]} {19 if t >= '80' else 20}{t[:2]}" if t else "" for t in texts], where
    )


def table_epochs(table: Table, chosen: str | None = None, hour: int = 0) -> tuple[Array, list[str]]:
    """Each row's epoch, and the fields that gave it. `hour` is the time of day that a bare ISO date means."""
    epochs, fields = _find_epochs(table, chosen, hour)
    known = epochs[np.isfinite(epochs)]
    if len(known) and (np.ptp(known) > LONGEST_SPAN or np.abs(known).max() > 3000):
        row = int(np.nanargmax(np.abs(epochs - min(np.median(known), 3000))))
        raise InputError(
            f'{table.place(row).capitalize()} of {table.name} has "{table.texts(fields[0])[row]}" in the '
            f'field "{fields[0]}", which is no decimal year or date within {LONGEST_SPAN} years of the rest. '
            'Mend it, or call the field "mjd" if it holds modified Julian dates.'
        )
    return epochs, fields


def _find_epochs(table: Table, chosen: str | None, hour: int) -> tuple[Array, list[str]]:
    keys = {split_header(column)[0]: column for column in reversed(list(table.columns))}

    def first(*names: str) -> str | None:
        return next((keys[name] for name in names if name in keys), None)

    column = table.named(chosen) if chosen else table.find("epoch")
    column = column or first(*_DECIMAL_YEAR, "date", *_DATE, "mjd", "yymmmdd")
    year, month, day = first("year", "yyyy", "yr"), first("month", "mm", "mon"), first("day", "dd")
    day_of_year = first("doy", "dayofyear")
    if column and year and split_header(column)[0] == "epoch" and _is_counter(table, column) and not chosen:
        column = None
    if not column and year and (month or day_of_year) and not (table.numbers(year) % 1 > 0).any():
        parts = [year, month, day] if month and (day or not day_of_year) else [year, None, day_of_year]
        return _from_parts(table, *parts), [part for part in parts if part]
    column = column or first(*_OTHER)
    if column is None:
        raise InputError(f'{table.name} has no field "epoch" or "date". {table.field_list()}')
    key, unit = split_header(column)
    if "mjd" in (key, unit):
        return from_mjd(table.numbers(column)), [column]
    if table.columns[column].dtype.kind in "fi" and (unit in ("d", "day", "days", "s") or key == "day"):
        raise InputError(f'The field "{column}" of {table.name} must hold decimal years or dates.')
    if key == "yymmmdd":
        return ngl_dates(table.texts(column).tolist(), table.name), [column]
    clock = keys.get("time")
    if (
        clock
        and clock != column
        and _CLOCK.fullmatch(str(table.columns[clock][0]))
        and key in ("date", *_DATE)
    ):
        stamps = [f"{date} {time}".strip() for date, time in zip(table.texts(column), table.texts(clock))]
        return _parsed(Table(table.name, {column: np.array(stamps, object)}, lines=table.lines), column), [
            column,
            clock,
        ]
    dates = _iso_days(table.columns[column])
    if dates is not None:
        return decimal_years(dates + np.timedelta64(hour, "h")), [column]
    return _parsed(table, column), [column]


def _is_counter(table: Table, column: str) -> bool:
    """Surveyors number their epochs 1, 2, 3."""
    return all(text.isdigit() and len(text) < 4 for text in table.texts(column)[:50])


def _iso_days(values: Array) -> Array | None:
    """Quickly, where every value is a date like 2024-07-02."""
    if values.dtype.kind in "OU" and len(values) and re.fullmatch(r"\d{4}-\d\d-\d\d", str(values[0])):
        with suppress(ValueError, UnicodeError):
            texts = values.astype("S11")
            characters = texts.view("S1").reshape(-1, 11)
            if ((characters[:, :10] == b"-") == _ISO_DAY).all() and (characters[:, 10] == b"").all():
                return texts.astype("datetime64[D]")
    return None


def _parsed(table: Table, column: str) -> Array:
    """The epochs, or an error that names the line."""
    try:
        return table.epochs(column)
    except InputError as error:
        texts = table.texts(column).tolist()
        quoted = set(re.findall(r'"([^"]*)"', str(error)))
        row = next((row for row, text in enumerate(texts) if text in quoted), None)
        raise InputError(str(error) + ("" if row is None else f" See {table.place(row)}.")) from None


def _from_parts(table: Table, year: str | None, month: str | None, day: str | None) -> Array:
    years, months, days = (
        table.numbers(part) if part else np.ones(len(table)) for part in (year, month, day)
    )
    known = np.isfinite(years + months + days)
    start = np.where(known, (years - 1970) * 12 + months - 1, 0).astype("int64").astype("datetime64[M]")
    moments = start + np.where(known, (days - 1) * 86400, 0).astype("int64").astype("timedelta64[s]")
    period = "datetime64[M]" if month else "datetime64[Y]"
    wrong = known & ((moments.astype(period) != start.astype(period)) | (months < 1) | (months > 12))
    if wrong.any():
        raise InputError(
            f"{table.place(int(wrong.argmax())).capitalize()} of {table.name} has a date that does not exist."
        )
    return np.where(known, decimal_years(moments), np.nan)

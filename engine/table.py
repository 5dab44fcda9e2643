"""Named columns, from a file or a layer, and how fields are found in them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .arrays import Array
from .crs import Crs
from .epochs import parse_epochs
from .errors import InputError, listing
from .values import as_text, parse_number

_PER_YEAR = r"(?:\s*(?:/|_|per|_per_|\.|\s)?\s*(?:yr|year|y|a|an)(?:\^?-1|⁻¹)?)"
_BRACKETED = re.compile(r"\s*[(\[{]\s*([^)\]}]*?)\s*[)\]}]\s*$")
_UNIT_SUFFIX = re.compile(rf"(?<=.)[\s_,]+((?:mm|cm|km|m){_PER_YEAR}?|deg|degrees?|dd)$")
_LENGTH_WORDS = {"millimet": "mm", "centimet": "cm", "kilomet": "km", "met": "m"}
_LENGTH_UNIT = re.compile(rf"(?:(mm|cm|km|m)|({'|'.join(_LENGTH_WORDS)})(?:er|re)s?){_PER_YEAR}?")


def split_header(header: str) -> tuple[str, str]:
    """A header's key (lower case, letters and digits alone) and its unit: 'V_E (m/yr)' is ('ve', 'm').

    A length, or a length per year, comes back as mm, cm, m or km; any other unit as it was written.
    """
    text, unit = header.strip().lower(), ""
    if found := _BRACKETED.search(text) or _UNIT_SUFFIX.search(text):
        text, unit = text[: found.start()], found[1]
    if known := _LENGTH_UNIT.fullmatch(unit):
        unit = known[1] or _LENGTH_WORDS[known[2]]
    return re.sub(r"[\W_]", "", text.replace("σ", "s")), unit


@dataclass(frozen=True)
class Table:
    """Columns of equal length. Each is a numeric array, or an object array with None for an empty cell."""

    name: str  # of the file or layer, for messages
    columns: Mapping[str, Array]
    points: Array | None = None  # (n, 3) geometry in `crs`, NaN where there is none
    crs: Crs | None = None
    lines: Array | None = None  # each row's line in its file
    metadata: Mapping[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        if self.points is not None:
            return len(self.points)
        return len(next(iter(self.columns.values()), ()))

    def place(self, row: int) -> str:
        """'line 14' or 'row 13', for a message."""
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def find(self, standard: str, aliases: Sequence[str] = (), chosen: str | None = None) -> str | None:
        """The field the user chose, else the one with the standard name, else the one with an alias."""
        if chosen:
            return self.named(chosen)
        keys = {column: split_header(column)[0] for column in self.columns}
        for candidates in (
            [column for column in keys if column.strip().lower() == standard],
            [column for column, key in keys.items() if key == split_header(standard)[0]],
            [column for column, key in keys.items() if key in aliases],
        ):
            if len(candidates) > 1:
                raise InputError(
                    f'In {self.name}, "{standard}" could be any of the fields {listing(candidates)}. '
                    f'Choose one in the parameters, or rename it to "{standard}". {self.field_list()}'
                )
            if candidates:
                return candidates[0]
        return None

    def require(self, standard: str, aliases: Sequence[str] = (), chosen: str | None = None) -> str:
        found = self.find(standard, aliases, chosen)
        if found is None:
            raise InputError(f'{self.name} has no field "{standard}". {self.field_list()}')
        return found

    def named(self, name: str) -> str:
        """The field of this name, in any letter case."""
        matches = [column for column in self.columns if column.lower() == name.lower()]
        if not matches:
            raise InputError(f'{self.name} has no field "{name}". {self.field_list()}')
        return name if name in matches else matches[0]

    def field_list(self) -> str:
        return f"Its fields are: {listing(list(self.columns), 60) or 'none'}."

    def texts(self, column: str) -> Array:
        """Trimmed text, '' where empty."""
        return object_array([as_text(value) for value in self.columns[column].tolist()])

    def numbers(self, column: str | None) -> Array:
        """Floats, NaN where empty, and all NaN for no column. Text that is no number is an error."""
        if column is None:
            return np.full(len(self), np.nan)
        values = self.columns[column]
        try:
            numbers = values.astype(float)
        except (TypeError, ValueError):
            numbers = np.array([self._number(column, row, value) for row, value in enumerate(values)], float)
        numbers[np.isinf(numbers)] = np.nan
        return numbers

    def epochs(self, column: str | None) -> Array:
        """Decimal years from numbers or dates."""
        if column is None:
            return self.numbers(None)
        values = self.columns[column]
        if values.dtype != object and not (values > 1e7).any():  # 20240702 is a date
            return self.numbers(column)
        return parse_epochs(values.tolist(), f'Field "{column}" of {self.name}')

    def _number(self, column: str, row: int, value: Any) -> float:
        try:
            return parse_number(value)
        except ValueError:
            raise InputError(
                f'{self.place(row).capitalize()} of {self.name} has "{str(value)[:60]}" in the field '
                f'"{column}", which is not a number. Mend it, or leave it empty.'
            ) from None


def object_array(values: Sequence[Any]) -> Array:
    """A one-dimensional object array, whatever the values are."""
    return np.fromiter(values, dtype=object, count=len(values))

"""Single cells of a table, as people and programs write them."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from .arrays import Array

MISSING = frozenset(
    {"", "-", "--", "---", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd", "?", "."}
)
_MINUS_SIGNS = str.maketrans("−–—‐‑", "-----")
_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][+-]?\d+)?", re.ASCII)
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


def parse_number(value: Any) -> float:
    """A number, NaN for an empty cell, ValueError for anything else.

    Takes a decimal comma, a Unicode minus and a Fortran D exponent.
    """
    if value is None:
        return math.nan
    if isinstance(value, (int, float)):
        return float(value)
    text = str(value).strip().translate(_MINUS_SIGNS).lower()
    if text in MISSING or not text.strip("*"):  # Fortran fills a field that overflows with stars
        return math.nan
    if not _NUMBER.fullmatch(text):
        raise ValueError(value)
    return float(text.replace(",", ".").replace("d", "e"))


def as_text(value: Any) -> str:
    """A name or label; a whole number loses the '.0' that a numeric field gave it."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    return "" if value is None else str(value).strip()


def without_sentinels(values: Array, smallest: float = 999.0) -> Array:
    """NaN in place of markers for "no value": all nines, such as 999.9, −9999 or 99999.999, or absurd."""
    suspect = np.flatnonzero(np.abs(values) >= smallest)
    cleaned = values.copy()
    sizes, which = np.unique(np.abs(values[suspect]), return_inverse=True)
    marker = np.array([size >= 1e9 or not f"{size:.12g}".strip("9.") for size in sizes], dtype=bool)
    cleaned[suspect[marker[which]]] = np.nan
    return cleaned


def spreadsheet_safe(text: str) -> str:
    """Text for a CSV cell that a spreadsheet will not run as a formula."""
    return "'" + text if text.lstrip("'").startswith(_FORMULA_START) else text


def from_spreadsheet_safe(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(_FORMULA_START) else text

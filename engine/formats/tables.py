"""Any file of rows and columns, as a table."""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..feedback import LOG, Feedback
from ..table import Table, object_array
from .text import read_text


def read_table(path: str | Path, feedback: Feedback = LOG) -> Table:
    """A delimited table with a header row. Cells stay text."""
    path = Path(path)
    numbered = [(n, line) for n, line in enumerate(read_text(path, feedback).split("\n"), 1) if line.strip()]
    lines = [line for _, line in numbered]
    delimiter = max(";\t,", key=lines[0].count)
    header, *rows = csv.reader(lines, delimiter=delimiter) if delimiter in lines[0] else map(str.split, lines)
    for (number, _), row in zip(numbered[1:], rows):
        if len(row) != len(header):
            raise InputError(
                f"Line {number} of {path.name} has {len(row)} columns, the header {len(header)}. Mend it."
            )
    columns = {name.strip(): object_array([row[i] for row in rows]) for i, name in enumerate(header)}
    return Table(path.name, columns, lines=np.array([number for number, _ in numbered[1:]]))

"""Any file of rows and columns, as a table."""

from __future__ import annotations

from pathlib import Path

from ..errors import InputError
from ..feedback import LOG, Feedback
from ..table import Table
from .grid import column_names, read_grid
from .outline import Outline, find_outline, standard_names
from .text import read_text


def read_table(path: str | Path, feedback: Feedback = LOG) -> Table:
    """A delimited table with a header. Cells stay text, but for coordinates, velocities and their sigmas."""
    path = Path(path)
    text = read_text(path, feedback)
    return header_table(path.name, text, find_outline(path.name, text), feedback)


def header_table(name: str, text: str, outline: Outline, feedback: Feedback) -> Table:
    if outline.header is None:
        raise InputError(f"{name} has no header that names its columns. Add one.")
    header = outline.header
    floats = [
        i for i, title in enumerate(header) if standard_names([title]) not in ([], ["station"], ["epoch"])
    ]
    grid = read_grid(name, text, outline, floats, feedback)
    header = header + [""] * len(grid.columns)
    columns = {
        title: cells
        for given, title, cells in zip(header, column_names(header), grid.columns)
        if given or any(cells)
    }
    return Table(name, columns, lines=grid.lines, metadata={"delimiter": outline.delimiter})

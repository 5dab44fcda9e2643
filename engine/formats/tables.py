"""Any file of rows and columns, as a table."""

from __future__ import annotations

from pathlib import Path

from ..errors import InputError
from ..feedback import LOG, Feedback
from ..table import Table
from .grid import column_names, read_grid
from .outline import find_outline, standard_names
from .text import read_text


def read_table(path: str | Path, feedback: Feedback = LOG) -> Table:
    """A delimited table with a header. Cells stay text, but for coordinates, velocities and their sigmas."""
    path = Path(path)
    text = read_text(path, feedback)
    outline = find_outline(path.name, text)
    if outline.header is None:
        raise InputError(f"{path.name} has no header that names its columns. Add one.")
    header = outline.header
    floats = [
        i for i, name in enumerate(header) if standard_names([name]) not in ([], ["station"], ["epoch"])
    ]
    grid = read_grid(path.name, text, outline, floats, feedback)
    header = header + [""] * len(grid.columns)
    columns = {
        name: cells
        for given, name, cells in zip(header, column_names(header), grid.columns)
        if given or any(cells)
    }
    return Table(path.name, columns, lines=grid.lines, metadata={"delimiter": outline.delimiter})

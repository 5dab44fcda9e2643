"""Files with the full covariance between stations, in mm and mm/yr."""

from __future__ import annotations

import csv
import re
import zipfile
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array, transposed
from ..covariance import COMPONENTS, MAX_FULL_SIZE, Covariance, check_full_size
from ..errors import InputError, LimitError, listing
from ..feedback import LOG, Feedback
from ..stations import Stations
from ..table import object_array
from ..units import MM
from ..values import as_text, from_spreadsheet_safe, parse_number
from .covariance_checks import checked_covariance
from .sinex import SINEX_START, read_sinex
from .text import read_text

FORMAT = 1
_LABEL = re.compile(rf"(.+?)[\s_:./-]+({'|'.join(COMPONENTS)})", re.IGNORECASE)


@dataclass(frozen=True)
class StoredCovariance:
    name: str  # of the file
    names: Array
    covariance: Covariance
    geocentric: bool | None = None  # whether x, y, z are; None leaves it to the layer's CRS
    true_axes: bool = False  # along east, north and up, whatever the axes of the layer

    def for_stations(self, stations: Stations) -> Covariance:
        """The covariance of these stations, matched by name."""
        stations.index_by_name("the layer, which the covariance file is matched to by name,")
        counts = Counter(self.names.tolist())
        for wrong, fault in (
            ([name for name in stations.names if not counts[name]], "lacks these stations"),
            ([name for name in stations.names if counts[name] > 1], "has these stations more than once"),
        ):
            if wrong:
                raise InputError(
                    f"The covariance file {self.name} {fault}: {listing(wrong)}. Use the file that belongs "
                    "to this layer, or leave those stations out."
                )
        index = {name: row for row, name in enumerate(self.names.tolist())}
        return self.covariance.take(np.array([index[name] for name in stations.names]))


def read_covariance(path: Path, feedback: Feedback = LOG) -> StoredCovariance:
    """A covariance file: .npz, SINEX or a labelled CSV matrix, told apart by content."""
    if zipfile.is_zipfile(path):
        return _read_npz(path)
    if path.suffix.lower() == ".npz" and path.is_file():
        raise InputError(f"The covariance file {path.name} is damaged: it is not a NumPy .npz archive.")
    text = read_text(path, feedback)
    if not SINEX_START.search(text, 0, 2**14):
        return _read_csv(path.name, text)
    table = read_sinex(path.name, text, feedback)
    covariance = table.metadata["covariance"]
    if not covariance.components:
        raise InputError(f"{path.name} has neither a covariance matrix nor standard deviations.")
    return StoredCovariance(path.name, table.columns["station"], covariance, geocentric=False, true_axes=True)


def write_covariance(path: Path, stations: Stations) -> None:
    """Write the stations' covariance as .npz. An unknown variance is NaN."""
    covariance = stations.covariance.compact()
    if not covariance.components:
        raise InputError("There is no covariance to write, as the stations have no standard deviations.")
    if stations.crs.geocentric:
        covariance = covariance.rotated(position=transposed(stations.axes))
    matrix = covariance.dense() / MM**2
    unknown = np.flatnonzero(~covariance.known.ravel())
    matrix[unknown, unknown] = np.nan
    with path.open("wb") as file:
        np.savez(
            file,
            format=FORMAT,
            stations=stations.names.astype(str),
            components=np.array(covariance.components),
            matrix=matrix,
            # Plain Cartesian axes may yet be declared geocentric.
            axes="geocentric" if stations.crs.geocentric else "local" if stations.on_earth else "",
        )


def _read_npz(path: Path) -> StoredCovariance:
    try:
        with np.load(path, allow_pickle=False) as stored:
            if sum(member.file_size for member in stored.zip.infolist()) > 8.1 * MAX_FULL_SIZE**2:
                raise LimitError(
                    f"The covariance in {path.name} is past the limit of {MAX_FULL_SIZE:,} rows."
                )
            missing = [key for key in ("format", "stations", "components", "matrix") if key not in stored]
            if missing:
                raise InputError(f"{path.name} is not a covariance file: it lacks {listing(missing)}.")
            version = stored["format"].item()
            if version != FORMAT:
                raise InputError(
                    f"The covariance file {path.name} has format {version}, and this GeoDeform reads format "
                    f"{FORMAT}. Update GeoDeform."
                )
            names, components = _texts(stored["stations"]), _texts(stored["components"])
            axes = str(stored["axes"]) if "axes" in stored else None
            matrix = np.asarray(stored["matrix"], dtype=float)
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"The covariance file {path.name} is damaged, or holds pickles: {error}") from None
    covariance = checked_covariance(path.name, len(names), [name.lower() for name in components], matrix)
    geocentric = axes == "geocentric" if axes else None
    return StoredCovariance(path.name, object_array(names), covariance, geocentric)


def _texts(values: Array) -> list[str]:
    return [as_text(v.decode() if isinstance(v, bytes) else v) for v in np.ravel(values).tolist()]


def _read_csv(name: str, text: str) -> StoredCovariance:
    """A square matrix under a header of labels such as 'P1 ve', with or without the labels down its side."""
    lines = [line for line in text.split("\n") if line.strip(" \t,;") and not line.startswith("#")]
    check_full_size(len(lines) - 1)
    try:
        delimiter = max(";\t,", key=lines[0].count)
        header, *rows = csv.reader(lines, delimiter=delimiter)
    except (IndexError, csv.Error):
        header, rows = [], []
    labels = [from_spreadsheet_safe(label.strip()) for label in header[-len(rows) :]]
    parts = [match for label in labels if (match := _LABEL.fullmatch(label))]
    if not rows or len(parts) != len(rows):
        raise InputError(
            f"{name} is not a covariance file. A CSV matrix is square, under a header of labels such as "
            f'"P1 ve", each a station and one of {", ".join(COMPONENTS)}.'
        )
    given = np.empty((len(rows), len(rows)))
    for index, row in enumerate(rows):
        side = [from_spreadsheet_safe(cell.strip()) for cell in row[: -len(rows)]]
        try:
            if len(row) < len(rows) or side not in ([], [labels[index]]):
                raise ValueError(row)
            given[index] = [parse_number(cell) for cell in row[-len(rows) :]]
        except ValueError:
            raise InputError(
                f'Row {index + 1} of the matrix in {name} must be "{labels[index]}" and {len(rows)} numbers.'
            ) from None
    keys = [(part[1], part[2].lower()) for part in parts]
    names = list(dict.fromkeys(station for station, _ in keys))
    components = [component for component in COMPONENTS if any(key[1] == component for key in keys)]
    place = {key: index for index, key in enumerate(keys)}
    if not len(place) == len(keys) == len(names) * len(components):
        raise InputError(f"In {name}, each station must have each of {listing(components)} exactly once.")
    order = [place[station, component] for station in names for component in components]
    covariance = checked_covariance(name, len(names), components, given[np.ix_(order, order)])
    return StoredCovariance(name, object_array(names), covariance)

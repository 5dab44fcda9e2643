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
from scipy import linalg

from ..arrays import Array, transposed
from ..covariance import COMPONENTS, MAX_FULL_SIZE, Covariance, check_full_size
from ..errors import InputError, LimitError, listing
from ..feedback import LOG, Feedback
from ..stations import Stations
from ..table import object_array
from ..units import MM
from ..values import as_text, from_spreadsheet_safe, parse_number
from .text import read_text

FORMAT = 1
_LABEL = re.compile(rf"(.+?)[\s_:./-]+({'|'.join(COMPONENTS)})", re.IGNORECASE)
_ROUNDING = 1e-4  # of correlations: what a matrix printed with few digits may be off by


@dataclass(frozen=True)
class StoredCovariance:
    name: str  # of the file
    names: Array
    covariance: Covariance
    geocentric: bool | None = None  # whether x, y, z are; None leaves it to the layer's CRS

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
    """A covariance file: .npz or a labelled CSV matrix, told apart by content."""
    if zipfile.is_zipfile(path):
        return _read_npz(path)
    if path.suffix.lower() == ".npz" and path.is_file():
        raise InputError(f"The covariance file {path.name} is damaged: it is not a NumPy .npz archive.")
    return _read_csv(path.name, read_text(path, feedback))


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
            axes="geocentric" if stations.crs.geocentric else "local",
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
    covariance = checked_covariance(path.name, names, [name.lower() for name in components], matrix)
    geocentric = None if axes is None else axes == "geocentric"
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
    covariance = checked_covariance(name, names, components, given[np.ix_(order, order)])
    return StoredCovariance(name, object_array(names), covariance)


def checked_covariance(name: str, names: list[str], components: list[str], matrix: Array) -> Covariance:
    """A matrix in mm and mm/yr as a Covariance, once it has proved to be one. The matrix is overwritten."""
    size = len(names) * len(components)
    if not components or not set(components) <= set(COMPONENTS) or len(set(components)) < len(components):
        raise InputError(
            f"The components of {name} ({listing(components)}) must be of {listing(COMPONENTS)}."
        )
    if matrix.shape != (size, size) or not size:
        raise InputError(
            f"The covariance matrix of {name} has the shape {matrix.shape}, but {len(names)} stations with "
            f"{len(components)} components need {size} × {size}."
        )
    check_full_size(size)
    known = ~np.isnan(np.diag(matrix))
    matrix[~known] = matrix[:, ~known] = 0
    if not np.isfinite(matrix).all() or (np.diag(matrix) < -1e-9 * np.abs(np.diag(matrix)).max()).any():
        raise InputError(f"The covariance matrix of {name} has a negative variance or a missing value.")
    variance = np.maximum(np.diag(matrix), 1e-9 * np.diag(matrix).max() or 1.0)
    scaled = matrix / np.sqrt(variance)
    scaled /= np.sqrt(variance)[:, None]
    if not all(np.abs(row - column).max() <= _ROUNDING for row, column in zip(scaled, scaled.T)):
        raise InputError(f"The covariance matrix of {name} is not symmetric. Give both of its triangles.")
    scaled[np.diag_indices(size)] += _ROUNDING * np.sqrt(size)
    try:
        linalg.cholesky(scaled.T, overwrite_a=True, check_finite=False)
    except linalg.LinAlgError:
        raise InputError(
            f"The matrix of {name} is not a covariance: it is not positive semi-definite."
        ) from None
    matrix *= MM**2
    return Covariance.from_matrix(components, matrix, known.reshape(len(names), len(components)))

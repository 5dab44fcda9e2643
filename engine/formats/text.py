"""Text from a file, however it was saved."""

from __future__ import annotations

import codecs
from pathlib import Path

from ..errors import InputError, LimitError
from ..feedback import LOG, Feedback

MAX_FILE_BYTES = 512 * 2**20


def read_text(path: Path, feedback: Feedback = LOG) -> str:
    """The file's text, with plain line feeds."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise LimitError(f"{path.name} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        text = data.decode(
            "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
        )
    except UnicodeDecodeError:
        feedback.warn(f"{path.name} is not UTF-8, and was read as Windows-1252. Check any accented names.")
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path.name} is a binary file, not text.")
    if not text.strip():
        raise InputError(f"{path.name} is empty.")
    return text.replace("\r\n", "\n").replace("\r", "\n")

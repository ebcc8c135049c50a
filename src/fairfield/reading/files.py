"""Opening a file as a sheet of cells."""

from collections.abc import Sequence
from pathlib import Path

from fairfield import limits
from fairfield.config.source import Source
from fairfield.errors import InputError
from fairfield.reading.delimited import read_delimited
from fairfield.reading.record import Record
from fairfield.reading.sheet import Sheet
from fairfield.text import decode


def read_sheet(path: Path, source: Source, words: Sequence[str], record: Record) -> Sheet:
    """``words`` are expected in the file, which settles a code page."""
    if path.stat().st_size > limits.TEXT_BYTES:
        raise InputError(f"{path.name} is over {limits.TEXT_BYTES:,} bytes, the limit for text.")
    decoded = decode(path.read_bytes(), path.name, source.encoding, words)
    guess = " (a guess; `encoding` settles it)" if decoded.guessed else ""
    record.detected(f"Encoding: {decoded.encoding}{guess}.")
    return read_delimited(decoded.text, path.name, source.delimiter, record)

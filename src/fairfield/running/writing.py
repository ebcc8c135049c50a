"""The one way in which a file of a results folder is written, replaced or removed."""

import shutil
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from fairfield.running.own_data import refuse_to_replace
from fairfield.running.set_aside import protect, record, written_into
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import HeldOpenError
from fairfield.storage.files import json_bytes, partial_file, store_table


class Writer:
    """Writes files within ``results``, and records them under its ``name``.

    A file appears whole or not at all. The file that it replaces is looked at just before it
    goes: it is kept if someone has edited it, and it stays if a dataset reads it. A run notes those
    files in its results. For another folder, ``read`` has their names and their datasets.
    """

    def __init__(self, results: Path, name: str, read: Mapping[str, str] | None = None) -> None:
        self._results, self._name, self._read = results, name, read or {}
        self.checksums: dict[Path, str] = {}

    def write(self, path: Path, content: bytes) -> None:
        with self._replacing(path) as partial:
            partial.write_bytes(content)

    def write_json(self, path: Path, content: object) -> None:
        self.write(path, json_bytes(content))

    def write_table(self, path: Path, frame: pd.DataFrame, provenance: Mapping) -> None:
        with self._replacing(path) as partial:
            store_table(partial, path.stem, frame, provenance)

    def move(self, source: Path, path: Path) -> None:
        with self._replacing(path) as partial:
            Path(shutil.move(source, partial)).touch()

    def remove(self, path: Path) -> None:
        if path.is_file():
            with _naming_in_errors(path):
                self._release(path)
                path.unlink()

    def remove_earlier(self, folder: Path, kept: Container[Path]) -> None:
        """Remove the files that fairfield once wrote into a folder. Other files there stay."""
        for name in written_into(self._results, folder.relative_to(self._results)):
            if self._results / name not in kept:
                self.remove(self._results / name)

    @contextmanager
    def _replacing(self, path: Path) -> Iterator[Path]:
        with _naming_in_errors(path), partial_file(path) as partial:
            yield partial
            self.checksums[path] = checksum(partial)
            if not path.is_file():
                partial.replace(path)
            elif checksum(path) == self.checksums[path]:
                # It need not be replaced, so it may stay open in another program.
                with suppress(PermissionError):
                    path.touch()
            else:
                self._release(path)
                partial.replace(path)
            record(self._results, self._name, path, self.checksums[path])

    def _release(self, path: Path) -> None:
        """Make sure that nothing is lost with this file."""
        name = path.relative_to(self._results)
        refuse_to_replace(self._results, name, self._read)
        protect(self._results, [path])


@contextmanager
def _naming_in_errors(path: Path) -> Iterator[None]:
    """Let an error of the system name the file that the user knows, and not a temporary one."""
    try:
        yield
    except OSError as error:
        if isinstance(error, PermissionError) and str(path) in (error.filename, error.filename2):
            raise HeldOpenError(path) from error
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error

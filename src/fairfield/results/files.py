"""Reading and writing the files of a results folder."""

import json
import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from fairfield import __version__

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
PARTIAL = ".partial"
_PROVENANCE = b"fairfield.provenance"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of ``path`` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as partial:
        partial.write_bytes(content)


def write_json(path: Path, content: object) -> None:
    write_bytes(path, (json.dumps(content, indent=1, ensure_ascii=False) + "\n").encode())


def provenance_of(rule: str, code: str, settings: Mapping, inputs: Mapping[str, str]) -> dict:
    """How a file was made. ``inputs`` are the checksums of the tables that it was made from."""
    made_by = {"rule": rule, "fairfield": __version__, "code": code}
    return made_by | {"settings": settings, "inputs": inputs}


def write_table(path: Path, frame: "pd.DataFrame", provenance: Mapping) -> None:
    """The file holds no time, path or machine, so that the same table is the same bytes."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    meanings = _meanings()["all"] | _meanings().get(path.stem, {})
    columns = [pa.array(frame[name], from_pandas=True) for name in frame.columns]
    columns = [c.cast(pa.string()) if pa.types.is_large_string(c.type) else c for c in columns]
    schema = pa.schema(
        [
            pa.field(name, column.type, metadata={"description": meanings[name]})
            for name, column in zip(frame.columns, columns, strict=True)
        ],
        {"fairfield.format_version": str(FORMAT_VERSION), _PROVENANCE: json.dumps(provenance)},
    )
    with atomic(path) as partial, partial.open("wb") as file:
        pq.write_table(pa.table(columns, schema=schema).combine_chunks(), file)


def read_table(path: str | Path) -> "pd.DataFrame":
    import pyarrow.parquet as pq

    with pq.ParquetFile(path, memory_map=True) as file:
        table = file.read(use_threads=False)
    return table.to_pandas(use_threads=False, self_destruct=True)


def read_provenance(path: Path) -> dict:
    import pyarrow.parquet as pq

    with pq.ParquetFile(path) as file:
        return json.loads(file.schema_arrow.metadata[_PROVENANCE])


@cache
def _meanings() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("columns.toml").read_text("utf-8"))

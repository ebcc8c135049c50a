"""Reading and writing the files of a results folder."""

import json
import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fairfield import __version__
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError

FORMAT_VERSION = 1
PARTIAL = ".partial"
# Tables that have the columns of another.
_KINDS = {
    "reserve_places": "sample_places",
    "plan_optima": "optimum_plots",
    "single_models": "point_models",
    "single_structures": "structures",
    "suspects": "observations",
    "removed_effects": "treatment_effects",
    "strip_land": "domain",
    "comparison_record": "ingest_record",
    "estimate_record": "ingest_record",
    "network_record": "ingest_record",
    "pooling_record": "ingest_record",
    "pooled_field": "field",
    "pooled_structures": "structures",
    "past_entries": "observations",
    **dict.fromkeys(("across_trials", "across_variograms", "across_replications"), "across"),
    "plot_sizes": "allocations",
    "observed_blocks": "block_variances",
}
_LARGE = 1_000_000
_PROVENANCE = b"fairfield.provenance"
_NOT_MADE = "fairfield.not_made"


@contextmanager
def partial_file(path: Path) -> Iterator[Path]:
    """Yield a hidden path beside ``path``, and afterwards delete whatever is still there."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        yield partial
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of ``path`` only once it is whole."""
    with partial_file(path) as partial:
        yield partial
        partial.replace(path)


def json_bytes(content: object) -> bytes:
    return (json.dumps(content, indent=1, ensure_ascii=False) + "\n").encode()


def write_json(path: Path, content: object) -> None:
    """Write one of a run's own hidden records. Results go through a ``Writer``."""
    with atomic(path) as partial:
        partial.write_bytes(json_bytes(content))


def provenance_of(rule: str, code: str, settings: Mapping, inputs: Mapping[str, str]) -> dict:
    """Record how a file was made. ``inputs`` are the checksums of the tables it was made from."""
    made_by = {"rule": rule, "fairfield": __version__, "code": code}
    return made_by | {"settings": settings, "inputs": inputs}


def store_table(path: Path, name: str, frame: pd.DataFrame, provenance: Mapping) -> None:
    """Write a table with no time, path or machine in it, so that it is always the same bytes."""
    kind = _KINDS.get(name, name.removesuffix("_without"))
    meanings = _meanings()["all"] | _meanings().get(kind, {})
    table = _as_arrow(frame)
    schema = pa.schema(
        [
            pa.field(key, _plain(column.type), metadata={"description": _meaning(meanings, key)})
            for key, column in zip(frame.columns, table.columns, strict=True)
        ],
        {"fairfield.format_version": str(FORMAT_VERSION), _PROVENANCE: json.dumps(provenance)}
        | ({_NOT_MADE: cause} if (cause := why_not_made(frame)) else {}),
    )
    with (
        path.open("wb") as file,
        pq.ParquetWriter(file, schema, **_encodings(schema, len(table))) as writer,
    ):
        for start in range(0, max(len(table), 1), _LARGE):
            writer.write_table(table.slice(start, _LARGE).cast(schema).combine_chunks())


def _encodings(schema: pa.Schema, rows: int) -> dict:
    """Choose how the columns are stored. A large grid is read by many stages, so that is quick."""
    # Measured values seldom repeat, and a dictionary of them would only take time.
    measured = {"value", "measured"}
    counted = [
        field.name
        for field in schema
        if rows >= _LARGE and field.name in ("row", "col") and pa.types.is_integer(field.type)
    ]
    names, uncompressed = schema.names, measured if counted else set()
    return {
        "use_dictionary": [name for name in names if name not in {*measured, *counted}],
        "column_encoding": dict.fromkeys(counted, "DELTA_BINARY_PACKED") or None,
        "compression": {name: "none" if name in uncompressed else "snappy" for name in names},
    }


def not_applicable() -> pd.DataFrame:
    """Return the empty table of something that a dataset cannot have."""
    return pd.DataFrame({"note": pd.Series(dtype="str")})


def not_made(cause: str) -> pd.DataFrame:
    """Return the empty table of a stage that failed. The cause is stored with it."""
    frame = not_applicable()
    frame.attrs[_NOT_MADE] = cause
    return frame


def not_made_after(step: str, error: Exception) -> pd.DataFrame:
    """Return the empty table of a ``step`` that failed, and that the answer does not need."""
    told = str(error) if isinstance(error, InputError) else f"{error!r}."
    return not_made(
        f"{step} failed, but the answer does not need it. Its tables, and those made from them, "
        f"are empty: {told}"
    )


@contextmanager
def _opened(path: str | Path, memory_map: bool = False) -> Iterator[pq.ParquetFile]:
    try:
        # Buffering ahead would hold a large table's bytes in memory beside its values.
        with pq.ParquetFile(path, memory_map=memory_map, pre_buffer=False) as file:
            yield file
    except (pa.ArrowInvalid, OSError) as error:
        # The system's own errors have a number, and Arrow's complaints about the content do not.
        if getattr(error, "errno", None):
            raise
        raise InputError(f"{path} is damaged. Delete it, and run the analysis again.") from None


def why_not_made(table: Path | pd.DataFrame) -> str:
    """Return the cause that a table was stored with, or "" if it was made."""
    if isinstance(table, pd.DataFrame):
        return table.attrs.get(_NOT_MADE, "")
    with _opened(table) as file:
        return (file.metadata.metadata or {}).get(_NOT_MADE.encode(), b"").decode()


def _meaning(meanings: Mapping[str, str], column: str) -> str:
    """Return a column's description. Columns that the user names are described under `*`."""
    return meanings.get(column) or meanings["*"]


def read_table(path: str | Path) -> pd.DataFrame:
    with _opened(path, memory_map=True) as file:
        table = file.read(use_threads=False)
    if cause := (table.schema.metadata or {}).get(_NOT_MADE.encode()):
        return not_made(cause.decode())
    return table.to_pandas(use_threads=False, self_destruct=True)


def as_stored(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame that writing this one and reading it back would give."""
    if why_not_made(frame):
        return frame
    table = _as_arrow(frame)
    plain = pa.schema([field.with_type(_plain(field.type)) for field in table.schema])
    return (table if plain == table.schema else table.cast(plain)).to_pandas(use_threads=False)


def _as_arrow(frame: pd.DataFrame) -> pa.Table:
    columns = [pa.array(cells, from_pandas=True) for _, cells in frame.items()]
    return pa.table(columns, names=list(frame.columns))


def _plain(kind: pa.DataType) -> pa.DataType:
    """Return the type that a column is stored as. Coded numbers become plain ones."""
    if pa.types.is_dictionary(kind) and pa.types.is_primitive(kind.value_type):
        return kind.value_type
    return pa.string() if pa.types.is_large_string(kind) else kind


def read_grid(path: Path, shape: tuple[int, int]) -> Floats:
    """Read the observations of a grid by [row, col], in parts to spare the memory."""
    grid = np.full(shape, np.nan)
    with _opened(path) as file:
        groups = [file.metadata.row_group(k) for k in range(file.num_row_groups)]
        first_row, first_col = (
            min(group.column(file.schema.names.index(key)).statistics.min for group in groups)
            for key in ("row", "col")
        )
        for part in file.iter_batches(1 << 15, columns=["row", "col", "value"], use_threads=False):
            row, col, value = (column.to_numpy() for column in part.columns)
            grid.ravel()[(row - first_row) * shape[1] + (col - first_col)] = value
    pa.default_memory_pool().release_unused()
    return grid


def read_provenance(path: Path) -> dict:
    with _opened(path) as file:
        return json.loads(file.schema_arrow.metadata[_PROVENANCE])


@cache
def _meanings() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("columns.toml").read_text("utf-8"))

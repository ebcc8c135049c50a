"""How a typed result becomes its stored tables, and comes back from them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cache
from types import NoneType
from typing import Any, ClassVar, Self, get_args, get_type_hints

import pandas as pd

from fairfield.shared.transforms import STORED_TRANSFORMS, Transform


@dataclass(frozen=True)
class Row:
    """One row of a table, with a field for each column. A field that is a Row adds its own columns.

    A column that older results lack takes the field's default.

    >>> @dataclass(frozen=True)
    ... class Plot(Row):
    ...     width: float
    ...     guard: int = 0
    >>> Plot.from_frame(pd.DataFrame({"width": [2.5], "cost": [4]}))
    Plot(width=2.5, guard=0)
    """

    # What the name of each column has before that of its field.
    PREFIX: ClassVar[str] = ""

    def columns(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            if isinstance(value, Row):
                found |= value.columns()
            else:
                found[self.PREFIX + name] = value.name if isinstance(value, Transform) else value
        return found

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([self.columns()])

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> Self:
        found: dict[str, Any] = {}
        for name, kind in _types_of(cls).items():
            if issubclass(kind, Row):
                found[name] = kind.from_columns(columns)
            elif (column := cls.PREFIX + name) in columns:
                found[name] = (
                    STORED_TRANSFORMS[columns[column]] if kind is Transform else columns[column]
                )
        return cls(**found)

    @classmethod
    def rows_of(cls, frame: pd.DataFrame) -> list[Self]:
        return [cls.from_columns(row) for row in rows_by_column(frame)]

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """Return the first row of a table, which as a rule is its only one."""
        return cls.from_columns(next(rows_by_column(frame), {}))

    @classmethod
    def if_any(cls, frame: pd.DataFrame) -> Self | None:
        """Return the first row of a table, or None if it is empty."""
        return cls.from_frame(frame) if len(frame) else None


@dataclass(frozen=True)
class Result:
    """The result of an analysis, with a field for each of its tables: a frame, or one ``Row``.

    A table that older results lack comes back empty.
    """

    # The table of each field that has another name.
    STORED_AS: ClassVar[Mapping[str, str]] = {}

    def to_tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            tables[self.STORED_AS.get(name, name)] = (
                value.to_frame() if isinstance(value, Row) else value
            )
        return tables

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> Self:
        found: dict[str, Any] = {}
        for name, kind in _types_of(cls).items():
            table = tables.get(cls.STORED_AS.get(name, name), pd.DataFrame())
            found[name] = kind.from_frame(table) if issubclass(kind, Row) else table
        return cls(**found)


def rows_by_column(frame: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Yield each row as plain Python values. For a wide table, ``to_dict`` is ten times slower."""
    for cells in frame.to_numpy(object).tolist():
        yield dict(zip(frame.columns, cells, strict=True))


def _read_types(cls: Any) -> dict[str, type]:
    """Return the class of each field. Of one that may be None, that is the other class."""
    hints, found = get_type_hints(cls), {}
    for each in fields(cls):
        kinds = get_args(hints[each.name]) or [hints[each.name]]
        found[each.name] = next(kind for kind in kinds if kind is not NoneType)
    return found


_types_of: Callable[[Any], dict[str, type]] = cache(_read_types)

"""Point models as rows of a table, and back."""

from collections.abc import Mapping

import pandas as pd

from fairfield.models.formulas import NUGGET
from fairfield.models.variogram import Structure, Variogram

_COLUMNS = {
    "hypothesis": "str",
    "model": "str",
    "partial_sill": float,
    "length": float,
    "ratio": float,
    "angle": float,
    "along": "str",
    "shape": float,
}


def structure_table(models: Mapping[str, Variogram]) -> pd.DataFrame:
    """A row for each structure. The nugget comes first, with the ``area`` that it belongs to."""
    rows: list[tuple] = []
    for name, model in models.items():
        rows.append((name, NUGGET, model.nugget, None, 1.0, 0.0, "", None, model.nugget_area))
        rows += [
            (
                name,
                s.model,
                s.partial_sill,
                s.length,
                s.ratio,
                s.angle,
                s.along or "",
                s.shape,
                None,
            )
            for s in model.structures
        ]
    columns = _COLUMNS | {"area": float}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def models_from(structures: pd.DataFrame) -> dict[str, Variogram]:
    models = {}
    for name, rows in structures.groupby("hypothesis", sort=False):
        nugget, *rest = rows.itertuples()
        parts = [
            Structure(
                row.model,
                row.length,
                row.partial_sill,
                ratio=row.ratio,
                angle=row.angle,
                along=row.along or None,
                shape=None if pd.isna(row.shape) else row.shape,
            )
            for row in rest
        ]
        models[name] = Variogram.of(parts, nugget.partial_sill, nugget.area)
    return models

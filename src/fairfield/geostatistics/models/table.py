"""Point models as rows of a table, and back."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import groupby

import pandas as pd

from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram

_COLUMNS = {
    "hypothesis": "str",
    "model": "str",
    "partial_sill": float,
    "length": float,
    "ratio": float,
    "angle": float,
    "along": "str",
    "shape": float,
    "area": float,
}


def structure_table(models: Mapping[str, Variogram]) -> pd.DataFrame:
    """Tabulate each structure. The nugget comes first, with the ``area`` that it belongs to."""
    rows = []
    for name, model in models.items():
        nugget = {"model": NUGGET, "partial_sill": model.nugget, "area": model.nugget_area}
        rows.append({"hypothesis": name, "ratio": 1.0, "angle": 0.0, "along": ""} | nugget)
        for each in model.structures:
            rows.append({"hypothesis": name} | asdict(each) | {"along": each.along or ""})
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def models_from(structures: pd.DataFrame) -> dict[str, Variogram]:
    models = {}
    for name, (nugget, *rest) in groupby(structures.itertuples(), lambda row: row.hypothesis):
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

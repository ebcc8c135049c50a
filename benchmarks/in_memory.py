"""The stages up to the recommendation, called in one process on a file or on an array of values."""

import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairfield.config.loading import validate_config
from fairfield.config.sections import Stages
from fairfield.fitting.evidence import Evidence
from fairfield.fitting.plausible import plausible_models
from fairfield.fitting.point_models import point_model_tables
from fairfield.grids.units import units_of
from fairfield.models.table import models_from
from fairfield.plot_design.heterogeneity import block_table, heterogeneity_table
from fairfield.plot_design.recommendation import design_tables
from fairfield.reading.ingest import ingest
from fairfield.support.tables import auxiliary_table, dispersion_table
from fairfield.support.uncertainty import spectrum_table
from fairfield.variography.empirical import empirical_tables

LADDER_ONLY = {"ladder": {"model": "ladder"}}


class Analysis:
    """``keys`` are those of a dataset in the config. Each table is made when first asked for."""

    def __init__(self, data: Any, hypotheses: dict | None = None, **keys: Any) -> None:
        with tempfile.TemporaryDirectory() as folder:
            if isinstance(data, np.ndarray):
                usual = {
                    "columns": {k: k for k in ("row", "col", "value")},
                    "unit": {"x": 1, "y": 1},
                }
                data, keys = units_of(data), usual | keys
            if isinstance(data, pd.DataFrame):
                table, data = data, Path(folder, "values.parquet")
                table.to_parquet(data, index=False)
            given = {"datasets": {"it": ({"path": str(data)} if data else {}) | keys}}
            config = validate_config(given | {"hypotheses": hypotheses}, "config")
            self.ingested = ingest(config.datasets["it"], data)
        self.hypotheses = config.hypotheses_of(config.datasets["it"])
        self.settings = Stages(**config.sections_of(config.datasets["it"]))
        self.field, self.observations = self.ingested.field, self.ingested.observations

    @cached_property
    def evidence(self) -> Evidence:
        tables = empirical_tables(self.field, self.observations, self.settings.variogram)
        return Evidence(self.field, self.observations, self.ingested.outline, *tables, 1)

    @cached_property
    def _fits(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        methods = self.settings.fitting.method, self.settings.auxiliary.method
        return point_model_tables(self.hypotheses, self.evidence, *methods)

    @property
    def point_models(self) -> pd.DataFrame:
        return self._fits[0].set_index("hypothesis")

    @cached_property
    def models(self) -> dict:
        return models_from(self._fits[1])

    @cached_property
    def spectra(self) -> pd.DataFrame:
        plausible = plausible_models(self.field, self.observations, 1)
        return spectrum_table(self.models, self._fits[0], self.field, plausible)

    @cached_property
    def dispersion(self) -> pd.DataFrame:
        given = self.settings
        plots = given.heterogeneity.max_units, given.design.fixed_units, given.auxiliary.method
        auxiliary = auxiliary_table(self.models, self.field, self.ingested.outline, *plots)
        return dispersion_table(self.models, auxiliary, self.spectra, 1)

    def predicted(self, hypothesis: str = "combined") -> pd.DataFrame:
        rows = self.dispersion[self.dispersion.hypothesis == hypothesis]
        return rows.set_index(["units_x", "units_y"])

    @cached_property
    def blocks(self) -> pd.DataFrame:
        return block_table(self.field, self.observations, self.settings.heterogeneity)

    @cached_property
    def indices(self) -> pd.DataFrame:
        tables = self.blocks, self.dispersion, self.models, self.spectra
        return heterogeneity_table(self.field, *tables, self.settings.heterogeneity, 1).set_index(
            "source"
        )

    @cached_property
    def design(self) -> dict[str, pd.DataFrame]:
        tables = {
            "observations": self.observations,
            "dispersion": self.dispersion,
            "spectra": self.spectra,
            "block_variances": self.blocks,
            "heterogeneity": self.indices.reset_index(),
        }
        return design_tables(self.field, self.models["combined"], tables, self.settings.design, 1)

    @property
    def answer(self) -> pd.Series:
        return self.design["recommendation"].iloc[0]

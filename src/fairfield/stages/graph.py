"""What each stage of a dataset reads and writes. The rules and `analyse` both follow this."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import pandas as pd

from fairfield.results.tables import Tables


@dataclass(frozen=True)
class Stage:
    """``settings`` maps each keyword of the stage's function to the config key that it takes."""

    name: str
    reads: list[str]
    settings: Mapping[str, str]
    writes: list[str]

    def run(self, tables: Tables, **arguments: Any) -> dict[str, pd.DataFrame]:
        function = getattr(import_module(f"fairfield.stages.{self.name}"), self.name)
        made = function(tables.only(self.reads), **arguments)
        return {name: made[name] for name in self.writes}


_DATA = ["field", "domain", "boundary", "observations"]
_STAGES = [
    Stage(
        "ingest",
        reads=[],
        settings={"source": "source", "seed": "seed"},
        writes=[
            *("observations", "field", "domain", "boundary", "outline", "georeference", "events"),
            "ingest_record",
        ],
    ),
    Stage(
        "empirical_variogram",
        reads=["field", "observations"],
        settings={"settings": "variogram"},
        writes=["empirical_variogram", "variogram_map"],
    ),
    Stage(
        "point_models",
        reads=[*_DATA, "empirical_variogram", "variogram_map"],
        settings={
            "hypotheses": "hypotheses",
            "fit": "fitting.method",
            "method": "auxiliary.method",
            "seed": "seed",
        },
        writes=["point_models", "structures"],
    ),
    Stage(
        "auxiliary",
        reads=["field", "domain", "boundary", "structures"],
        settings={"method": "auxiliary.method", "max_units": "heterogeneity.max_units"},
        writes=["auxiliary"],
    ),
    Stage(
        "regularization",
        reads=[*_DATA, "events", "point_models", "structures", "auxiliary"],
        settings={"settings": "regularization", "method": "auxiliary.method", "seed": "seed"},
        writes=[
            *("dispersion", "spectra", "regularized_variograms", "supports", "field_sizes"),
            *("aggregated", "aggregated_variograms", "histograms"),
        ],
    ),
    Stage(
        "b_regression",
        reads=["field", "observations", "structures", "dispersion", "spectra"],
        settings={"settings": "heterogeneity", "seed": "seed"},
        writes=["block_variances", "heterogeneity", "seasons"],
    ),
    Stage(
        "optimum_plots",
        reads=[
            *_DATA,
            *("georeference", "structures", "dispersion", "spectra"),
            *("block_variances", "heterogeneity", "seasons"),
        ],
        settings={"design": "design", "method": "auxiliary.method", "seed": "seed"},
        writes=[
            *("optimum_plots", "recommendation", "plot_costs", "designs", "scenarios"),
            *("assurance", "field_book", "cv_curves", "hatheway"),
        ],
    ),
    Stage(
        "sampling_design",
        reads=[
            *_DATA,
            *("georeference", "events", "empirical_variogram", "point_models", "structures"),
            *("dispersion", "regularized_variograms"),
        ],
        settings={"settings": "sampling", "survey": "survey", "purpose": "purpose", "seed": "seed"},
        writes=[
            *("kriging_variances", "sampling_plans", "kriging_weights", "scale_triplet"),
            *("bias_correction", "survey_plan", "survey_designs", "sample_places", "error_map"),
        ],
    ),
]
STAGES = {stage.name: stage for stage in _STAGES}
MAKERS = {table: stage for stage in _STAGES for table in stage.writes}

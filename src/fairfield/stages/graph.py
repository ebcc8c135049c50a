"""What each stage of a dataset reads and writes. The rules and `analyse` both follow this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import pandas as pd

from fairfield.stages.storage.tables import Tables


@dataclass(frozen=True)
class Stage:
    """``settings`` maps each keyword of the stage's function to the config key that it takes.

    ``answer`` is the table, if any, that may need a second opinion from the stages before.
    A stage that ``opens_files`` is given the data and the files beside them. A series has a stage,
    and its tables, only if its setting ``only_with`` holds. One that ``joins_traits`` also
    reads the tables of the series that share a plan.
    """

    name: str
    reads: list[str]
    settings: Mapping[str, str]
    writes: list[str]
    answer: str = ""
    opens_files: bool = False
    joins_traits: bool = False
    only_with: str = "plans"

    @property
    def keys(self) -> list[str]:
        """The config keys that it may ask for."""
        earlier = self._earlier() if self.answer else []
        return list(
            dict.fromkeys(key for each in (self, *earlier) for key in each.settings.values())
        )

    def _earlier(self) -> list["Stage"]:
        makers = (MAKERS[name] for name in self.reads)
        later = (maker for maker in makers if not maker.opens_files)
        return [stage for maker in later for stage in (maker, *maker._earlier())]

    def run(
        self, tables: Tables, setting: Callable[[str], Any], **inputs: Any
    ) -> dict[str, pd.DataFrame]:
        own, settings = (
            tables.only(self.reads),
            {w: setting(key) for w, key in self.settings.items()},
        )
        made = _function(self.name, self.name)(own, **settings, **inputs)
        if self.answer:
            made = _function("second_opinion", "judged")(self.answer, own, setting, made)
        return {name: made[name] for name in self.writes}


def _function(module: str, name: str) -> Callable[..., dict[str, pd.DataFrame]]:
    """Imported when it is first run, so that a job loads only its own."""
    return getattr(import_module(f"fairfield.stages.{module}"), name)


_DATA = ["field", "domain", "boundary", "observations"]
_STAGES = [
    Stage(
        "treatment_effects",
        reads=[],
        settings={"source": "source", "seed": "seed"},
        writes=["treatment_effects"],
        opens_files=True,
        only_with="untreats",
    ),
    Stage(
        "ingest",
        reads=["treatment_effects"],
        settings={"source": "source", "compares": "compares"},
        writes=[
            *("observations", "field", "domain", "boundary", "outline", "georeference", "events"),
            *("yield_records", "strip_land", "field_edge", "suspects", "ingest_record"),
        ],
        opens_files=True,
        only_with="",
    ),
    Stage(
        "comparison",
        reads=["field", "observations"],
        settings={
            "source": "source",
            "settings": "comparison",
            "checks": "design.checks",
            "alpha": "design.alpha",
        },
        writes=[
            *("treatment_means", "factor_means", "check_contrasts", "trial_tests"),
            *("trial_differences", "trial_variances", "trial_models", "trial_plots"),
            "comparison_record",
        ],
        only_with="compares",
    ),
    Stage(
        "empirical_variogram",
        reads=["field", "observations"],
        settings={"settings": "variogram"},
        writes=["empirical_variogram", "variogram_map", "observed_blocks"],
    ),
    Stage(
        "point_models",
        reads=[*_DATA, "empirical_variogram", "variogram_map", "observed_blocks"],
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
        reads=["field", "observations", "observed_blocks", "structures", "dispersion", "spectra"],
        settings={"settings": "heterogeneity", "seed": "seed"},
        writes=["block_variances", "heterogeneity", "seasons"],
    ),
    Stage(
        "optimum_plots",
        reads=[
            *_DATA,
            *("georeference", "events", "suspects", "point_models", "structures"),
            *("dispersion", "spectra"),
            *("block_variances", "heterogeneity", "seasons", "treatment_effects"),
            *("strip_land", "field_edge"),
        ],
        settings={
            "design": "design",
            "bounded": "bounded",
            "method": "auxiliary.method",
            "seed": "seed",
            "site": "site",
        },
        writes=[
            *("optimum_plots", "recommendation", "plot_costs", "designs", "scenarios"),
            *("assurance", "field_book", "cv_curves", "hatheway", "recommendation_without"),
            *("layouts", "precision", "prescription"),
        ],
        joins_traits=True,
        answer="recommendation",
    ),
    Stage(
        "sampling_design",
        reads=[
            *_DATA,
            *("georeference", "events", "empirical_variogram", "point_models", "structures"),
            *("dispersion", "regularized_variograms", "suspects"),
        ],
        settings={
            "settings": "sampling",
            "survey": "survey",
            "pilot_samples": "pilot.samples",
            "purpose": "purpose",
            "seed": "seed",
        },
        writes=[
            *("kriging_variances", "sampling_plans", "kriging_weights", "scale_triplet"),
            *("bias_correction", "survey_plan", "survey_designs", "sample_places", "error_map"),
            *("survey_plan_without", "pilot_layouts", "pilot_scales"),
        ],
        only_with="surveys",
        answer="survey_plan",
    ),
]
STAGES = {stage.name: stage for stage in _STAGES}
MAKERS = {table: stage for stage in _STAGES for table in stage.writes}


def stages_of(setting: Callable[[str], Any]) -> list[Stage]:
    """Those of a dataset, in order."""
    return [stage for stage in _STAGES if not stage.only_with or setting(stage.only_with)]


def tables_of(setting: Callable[[str], Any]) -> list[str]:
    return [table for stage in stages_of(setting) for table in stage.writes]

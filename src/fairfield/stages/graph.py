"""What each stage of a dataset reads and writes. The rules and `analyse` both follow this."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any

import pandas as pd

from fairfield.config.purposes import purposes
from fairfield.config.series import Series
from fairfield.storage.files import not_made, not_made_after
from fairfield.storage.tables import Tables


@dataclass(frozen=True)
class Stage:
    """One function from tables to tables, and the rule that runs it.

    Attributes:
        reads: The tables that it reads, where the series can have them. Their stages run first.
        optional: Tables that it reads only if they are made for another reason.
        settings: The config key that each keyword of its function takes.
        answer: The table, if any, that may need a second opinion from the stages before.
        opens_files: Whether it is given the data and the files beside them.
        joins_traits: Whether it also reads the tables of the series that share a plan.
        of_each_trial: The tables that it reads of each trial of a network.
        only_with: A setting that must hold for a series to have this stage.
        essential: Whether the answer needs it. If not, its failure leaves its tables empty.
    """

    name: str
    reads: list[str]
    settings: Mapping[str, str]
    writes: list[str]
    optional: tuple[str, ...] = ()
    answer: str = ""
    opens_files: bool = False
    joins_traits: bool = False
    of_each_trial: tuple[str, ...] = ()
    only_with: str = ""
    essential: bool = True

    @property
    def inputs(self) -> list[str]:
        return [*self.reads, *self.optional]

    def run(
        self, tables: Tables, setting: Callable[[str], Any], **inputs: Any
    ) -> dict[str, pd.DataFrame]:
        """Make its tables. ``tables`` are its inputs."""
        failed = [cause for name, cause in tables.causes.items() if name not in self.optional]
        try:
            if failed:
                return dict.fromkeys(self.writes, not_made(failed[0]))
            return self._made(tables.made(), setting, inputs)
        except Exception as error:
            if self.essential:
                raise
            return dict.fromkeys(self.writes, not_made_after(f"The stage `{self.name}`", error))

    def _made(
        self, tables: Tables, setting: Callable[[str], Any], inputs: dict[str, Any]
    ) -> dict[str, pd.DataFrame]:
        settings = {keyword: setting(key) for keyword, key in self.settings.items()}
        made = _function(self.name, self.name)(tables, **settings, **inputs)
        if self.answer:
            made = _function("second_opinion", "judged")(self.answer, tables, setting, made)
        return {name: made[name] for name in self.writes}


def _function(module: str, name: str) -> Callable[..., dict[str, pd.DataFrame]]:
    """Import a stage when it is first run, so that a job loads only its own."""
    return getattr(import_module(f"fairfield.stages.{module}"), name)


_DATA = ["field", "domain", "boundary", "observations"]
_SITE = [*_DATA, "structures", "dispersion", "spectra", "heterogeneity"]
_EVIDENCE = [*_DATA, "sources", "empirical_variogram", "variogram_map", "observed_blocks"]
_FITTING = {
    "hypotheses": "hypotheses",
    "fit": "usual_fit",
    "method": "auxiliary.method",
    "seed": "seed",
    "has_drift": "has_drift",
}
_STAGES = [
    Stage(
        "ingest",
        reads=[],
        settings={
            "source": "source",
            "compares": "compares",
            "reads_results": "reads_results",
            "needs_places": "needs_places",
            "depth": "estimate.depth",
            "effects_seed": "effects_seed",
            "lists_sources": "lists_sources",
            "map_keys": "map_keys",
        },
        writes=[
            *("observations", "field", "domain", "boundary", "outline", "georeference", "events"),
            *("yield_records", "strip_land", "field_edge", "suspects", "ingest_record"),
            *("strata", "sheet_facts", "unreached", "plot_coverage"),
            *("removed_effects", "targets", "sources", "zones", "nodes"),
        ],
        opens_files=True,
    ),
    Stage(
        "treatment_effects",
        reads=["removed_effects"],
        settings={},
        writes=["treatment_effects"],
        only_with="removes_treatment_effects",
    ),
    Stage(
        "comparison",
        reads=["field", "observations"],
        settings={
            "source": "source",
            "settings": "comparison",
            "checks": "design.checks",
            "alpha": "design.alpha",
            "in_a_network": "in_a_network",
        },
        writes=[
            *("treatment_means", "factor_means", "check_contrasts", "trial_tests"),
            *("trial_differences", "trial_variances", "trial_models", "trial_plots"),
            *("comparison_record", "anova", "two_way_means", "response", "response_curves"),
            *("treatment_means_without", "factor_means_without"),
            *("trial_tests_without", "trial_models_without", "plot_error"),
            *("contrasts", "interaction_means"),
        ],
    ),
    Stage(
        "multi_environment",
        reads=[],
        of_each_trial=(
            *("field", "treatment_means", "trial_models", "trial_variances", "trial_plots"),
            *("ingest_record", "comparison_record", "observations"),
        ),
        settings={
            "environments": "environments",
            "cautions": "cautions",
            "source": "source",
            "settings": "comparison",
            "checks": "design.checks",
        },
        writes=[
            *("entry_means", "variance_components", "environments", "environment_means"),
            *("network", "network_record"),
        ],
    ),
    Stage(
        "network_plan",
        reads=[
            "entry_means",
            "variance_components",
            "environments",
            "environment_means",
            "network",
        ],
        settings={"design": "design", "seed": "seed", "books_in": "books_in"},
        writes=["allocations", "network_plan", "plot_sizes", "site_books"],
    ),
    Stage(
        "empirical_variogram",
        # Ingest has taken the treatment effects out. Without them there is no field to look at.
        reads=["field", "observations", "treatment_effects"],
        settings={"settings": "variogram"},
        writes=["empirical_variogram", "variogram_map", "observed_blocks"],
        only_with="has_variogram",
    ),
    Stage(
        "point_models",
        reads=_EVIDENCE,
        settings=_FITTING,
        writes=["point_models", "structures"],
        only_with="has_variogram",
    ),
    Stage("single_model", _EVIDENCE, _FITTING, writes=["single_models", "single_structures"]),
    Stage(
        "auxiliary",
        reads=["field", "domain", "boundary", "structures"],
        settings={"method": "auxiliary.method", "max_units": "heterogeneity.max_units"},
        writes=["auxiliary"],
        only_with="has_variogram",
    ),
    Stage(
        "dispersion",
        reads=["field", "observations", "point_models", "structures", "auxiliary"],
        settings={"seed": "seed"},
        writes=["dispersion", "spectra"],
        only_with="has_variogram",
    ),
    Stage(
        "regularization",
        reads=[*_DATA, "events", "empirical_variogram", "point_models", "structures"],
        settings={
            "settings": "regularization",
            "method": "auxiliary.method",
            "hypotheses": "hypotheses",
        },
        writes=[
            *("regularized_variograms", "supports", "field_sizes"),
            *("aggregated", "aggregated_variograms", "histograms"),
        ],
        only_with="has_variogram",
    ),
    Stage(
        "b_regression",
        reads=["field", "observations", "observed_blocks", "structures", "dispersion", "spectra"],
        settings={"settings": "heterogeneity", "seed": "seed"},
        writes=["block_variances", "heterogeneity", "seasons"],
    ),
    Stage(
        "pooling",
        reads=[],
        of_each_trial=(
            *("field", "observations", "suspects", "structures", "heterogeneity", "plot_error"),
            *("point_models", "trial_models", "trial_plots", "ingest_record", "comparison_record"),
        ),
        settings={
            "environments": "environments",
            "cautions": "cautions",
            "absolute": "is_absolute",
        },
        writes=[
            *("past_trials", "pooled_error", "pooled_field", "pooled_structures"),
            *("past_entries", "pooling_record"),
        ],
    ),
    Stage(
        "trial_plan",
        reads=[
            *_SITE,
            *("georeference", "events", "suspects", "point_models", "seasons"),
            *("treatment_effects", "strip_land", "field_edge", "ingest_record"),
        ],
        settings={
            "design": "design",
            "source": "source",
            "follows_a_harvest": "compares",
            "bounded": "bounded",
            "method": "auxiliary.method",
            "seed": "seed",
            "site": "site",
        },
        writes=[
            *("recommendation", "recommendation_without", "plan_optima", "designs", "scenarios"),
            *("assurance", "field_book", "layouts", "precision", "prescription", "guidance_lines"),
            "replications",
        ],
        joins_traits=True,
        answer="recommendation",
    ),
    Stage(
        "optimum_plots",
        reads=[*_SITE, "block_variances", "seasons"],
        optional=("recommendation", "plan_optima"),
        settings={"design": "design", "method": "auxiliary.method", "seed": "seed"},
        writes=["optimum_plots", "plot_costs", "cv_curves", "hatheway"],
    ),
    Stage(
        "sample_scales",
        reads=[
            *("field", "observations", "empirical_variogram", "point_models", "structures"),
            *("dispersion", "regularized_variograms"),
        ],
        settings={
            "corrects_bias": "sampling.bias_correction",
            "realizations": "sampling.realizations",
            "seed": "seed",
        },
        writes=["scale_triplet", "bias_correction"],
    ),
    Stage(
        "kriging_grids",
        reads=["field", "domain", "boundary", "point_models", "structures"],
        settings={"settings": "sampling", "for_a_map": "plans_a_map", "seed": "seed"},
        writes=["kriging_variances", "sampling_plans", "kriging_weights"],
    ),
    Stage(
        "kriging",
        reads=[
            *(*_DATA, "georeference", "point_models", "structures", "sheet_facts"),
            *("targets", "zones", "nodes", "sources", "ingest_record"),
        ],
        settings={"settings": "kriging", "seed": "seed", "top_up": "survey.top_up"},
        writes=[
            *("predictions", "cross_validation", "kriging_record"),
            *("zone_means", "coefficients", "source_checks", "exceedance", "exceedance_curves"),
        ],
    ),
    Stage(
        "estimation",
        reads=[*_DATA, "georeference", "suspects", "strata", "sheet_facts", "unreached", "zones"],
        settings={"source": "source", "settings": "estimate", "survey": "survey"},
        writes=["estimates", "estimates_without", "estimate_facts", "unsampled", "estimate_record"],
    ),
    Stage(
        "sampling_design",
        reads=[*_DATA, "georeference", "suspects"],
        settings={
            "sampling": "sampling",
            "survey": "survey",
            "pilot": "pilot",
            "kriging": "kriging",
            "purpose": "purpose",
            "seed": "seed",
            "source": "source",
        },
        writes=[
            *("survey_plan", "survey_plan_without", "survey_designs", "sample_places"),
            *("error_map", "pilot_layouts", "pilot_scales", "reserve_places", "allocation"),
        ],
        answer="survey_plan",
    ),
]
STAGES = {stage.name: stage for stage in _STAGES}
MAKERS = {table: stage for stage in _STAGES for table in stage.writes}
# The config keys that a report words in its Methods, since no table shows them.
METHOD_KEYS = (
    "source",
    "variogram",
    "heterogeneity",
    "sampling",
    "design",
    "auxiliary.method",
    "seed",
)


class Graph(Mapping[str, Stage]):
    """Some stages by name, in the order in which they run."""

    def __init__(self, stages: Iterable[Stage]) -> None:
        self._stages = {stage.name: stage for stage in stages}
        self.makers = {table: stage for stage in self._stages.values() for table in stage.writes}

    def __getitem__(self, name: str) -> Stage:
        return self._stages[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._stages)

    def __len__(self) -> int:
        return len(self._stages)

    def behind(self, tables: Iterable[str]) -> "Graph":
        """Return the stages that these tables are made by, or made from."""
        wanted, found = set(tables), []
        for stage in reversed(self._stages.values()):
            if wanted.intersection(stage.writes):
                wanted.update(stage.reads)
                found.append(stage)
        return Graph(reversed(found))

    def keys_of(self, name: str) -> list[str]:
        """Return the config keys that a stage may ask for, those of its second opinion too."""
        stage = self[name]
        earlier = self.behind(stage.reads).values() if stage.answer else ()
        stages = [stage, *(each for each in earlier if not each.opens_files)]
        keys = [key for each in stages for key in each.settings.values()]
        return list(dict.fromkeys([*keys, *(["purpose"] if stage.answer else [])]))


@cache
def graph_for(purpose: str) -> Graph:
    """Return every stage, as it is under this purpose."""
    declared, stages = purposes()[purpose], dict(STAGES)
    survey = stages["sampling_design"]
    stages[survey.name] = replace(survey, reads=[*survey.reads, *declared.survey_reads])
    if declared.plan_reads:
        stages["trial_plan"] = replace(stages["trial_plan"], reads=list(declared.plan_reads))
    essential = Graph(stages.values()).behind(declared.needs)
    return Graph(replace(stage, essential=name in essential) for name, stage in stages.items())


def graph_of(series: Series) -> Graph:
    """Return the stages that a series runs: those behind the tables that it asks for."""
    every = graph_for(series.purpose).values()
    possible = (each for each in every if not each.only_with or series.setting(each.only_with))
    return Graph(possible).behind(series.wanted_tables)

"""The samples are back: what are the mean, the total and the change?"""

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.purpose import Purpose
from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError


def _check(dataset: DatasetKeys, sections: Stages) -> None:
    if not dataset.has_file:
        problem = "an estimate needs samples. Give their file as `path`, or plan where to take them"
        raise KeyedError(f"{problem} with `purpose: mean`.", "purpose")
    if dataset.layout not in ("points", "grid", "matrix"):
        problem = "an estimate is from samples, and this layout covers the whole area. For samples,"
        raise KeyedError(f"{problem} or for trees listed by plot, give `layout: points`.", "layout")
    for key in ("transform", "trend"):
        if getattr(dataset, key) != "none":
            problem = "the mean and the total are of the values as they were measured."
            raise KeyedError(f"{problem} Remove the key.", key)
    if dataset.has_treatments:
        problem = "a survey has no treatments. For the mean of each group, give the column as"
        raise KeyedError(f"{problem} `columns.stratum` or `split_by`.", "columns", "treatment")
    if dataset.columns.season:
        problem = "for the change between seasons, name this column as `visit`."
        raise KeyedError(problem, "columns", "season")
    if dataset.hypotheses:
        problem = "an estimate fits no hypotheses. Remove the key, or for a map give"
        raise KeyedError(f"{problem} `purpose: kriging`.", "hypotheses")
    if dataset.columns.covariates:
        problem = "an estimate needs a covariate's mean over the whole area, which a column lacks."
        mend = "Give it as a raster or polygons, under `covariate_maps`."
        raise KeyedError(f"{problem} {mend}", "columns", "covariates")
    if dataset.covariate_maps:
        _check_kriged_mean(dataset, sections)


def _check_kriged_mean(dataset: DatasetKeys, sections: Stages) -> None:
    given = {
        "estimate.scheme": sections.estimate.scheme not in (None, "unknown"),
        "strata": dataset.strata,
        "sample_sheet": dataset.sample_sheet,
    }
    for key in ("stratum", "visit", "composite"):
        given[f"columns.{key}"] = getattr(dataset.columns, key)
    for key in filter(given.get, given):
        raise KeyedError(
            "only the kriged mean takes covariates, and that is of single samples from one visit, "
            f"with no design. Remove this key, or `{key}`.",
            "covariate_maps",
        )


PURPOSE = Purpose(
    "estimate",
    needs=("estimates",),
    result="fairfield.surveys.estimation:SurveyEstimate",
    answer="fairfield.reports.estimate_answer:estimate_answer",
    page="fairfield.reports.estimate_page:PAGE",
    check=_check,
    is_default=lambda dataset, sections: bool(dataset.sample_sheet),
    rank=1,
    takes_strata=True,
    takes_covariates=True,
    reads_results=True,
)

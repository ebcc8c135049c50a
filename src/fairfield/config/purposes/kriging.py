"""The samples are back: what is the map?"""

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.other_samples import check_other_samples
from fairfield.config.purpose import Purpose
from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError
from fairfield.reading.layout import refuse_transformed_means


def _check(dataset: DatasetKeys, _: Stages) -> None:
    if not dataset.has_file:
        problem = "kriging needs samples. Give their file as `path`, or plan where to take them"
        raise KeyedError(f"{problem} with `purpose: map`.", "purpose")
    if dataset.trend == "rows_and_columns":
        problem = "rows and columns have no effect between the samples, so they cannot be mapped."
        raise KeyedError(f"{problem} Choose a polynomial, or remove the key.", "trend")
    for key in ("season", "visit"):
        if getattr(dataset.columns, key):
            problem = f"a map is of one {key}. Remove the key, and choose one with `where` or"
            raise KeyedError(f"{problem} map each with `split_by`.", "columns", key)
    if dataset.has_treatments:
        problem = "a map is of the values as they were measured, and takes no treatments out."
        raise KeyedError(f"{problem} Remove the key.", "columns", "treatment")
    if dataset.kriging.at and dataset.kriging.resolution:
        raise KeyedError("`at` replaces the grid. Remove one of the two.", "kriging", "resolution")
    if dataset.columns.covariates and not dataset.kriging.at:
        raise KeyedError(
            "a covariate must be known wherever the map is kriged. Give `kriging.at`, a table of "
            "places with these columns; or give each covariate as a file, under `covariate_maps`.",
            "columns",
            "covariates",
        )
    check_other_samples(dataset)
    _check_supports(dataset)


def _check_supports(dataset: DatasetKeys) -> None:
    if dataset.other_samples and dataset.layout in ("events", "yield_map"):
        problem = "other samples can join points, areas, a grid or a raster. Remove the key."
        raise KeyedError(problem, "other_samples")
    if dataset.other_samples and dataset.extent:
        raise KeyedError("with `other_samples`, give the area as `boundary`.", "extent")
    if any(own.of_areas or own.columns.composite for own in (dataset, *dataset.other_samples)):
        refuse_transformed_means(dataset)


PURPOSE = Purpose(
    "kriging",
    needs=("predictions", "cross_validation"),
    shows=("point_models", "regularized_variograms"),
    result="fairfield.surveys.kriged_map:KrigedMap",
    answer="fairfield.reports.kriging_answer:kriging_answer",
    page="fairfield.reports.kriging_page:KRIGING",
    check=_check,
    survey="fairfield.stages.sampling_design:plan_added_samples",
    survey_reads=(
        "point_models",
        "structures",
        "sources",
        "targets",
        "predictions",
        "kriging_record",
    ),
    is_default=lambda dataset, sections: dataset.of_areas,
    rank=2,
    takes_covariates=True,
    takes_areas=True,
    reads_results=True,
)

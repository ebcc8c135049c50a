"""The samples are back: what is the map?"""

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.purpose import Purpose
from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError


def _check(dataset: DatasetKeys, _: Stages) -> None:
    if not dataset.has_file:
        problem = "kriging needs samples. Give their file as `path`, or plan where to take them"
        raise KeyedError(f"{problem} with `purpose: map`.", "purpose")
    if dataset.trend != "none":
        problem = "the map would lack the trend that this takes out. Remove the key: ordinary"
        raise KeyedError(f"{problem} kriging follows a trend between the samples.", "trend")
    for key in ("season", "visit"):
        if getattr(dataset.columns, key):
            problem = f"a map is of one {key}. Remove the key, and choose one with `where` or"
            raise KeyedError(f"{problem} map each with `split_by`.", "columns", key)
    if dataset.has_treatments:
        problem = "a map is of the values as they were measured, and takes no treatments out."
        raise KeyedError(f"{problem} Remove the key.", "columns", "treatment")
    if dataset.kriging.at and dataset.kriging.resolution:
        raise KeyedError("`at` replaces the grid. Remove one of the two.", "kriging", "resolution")


PURPOSE = Purpose(
    "kriging",
    needs=("predictions", "cross_validation"),
    shows=("point_models", "regularized_variograms"),
    result="fairfield.surveys.kriged_map:KrigedMap",
    answer="fairfield.reports.kriging_answer:kriging_answer",
    page="fairfield.reports.kriging_page:KRIGING",
    check=_check,
    rank=2,
    reads_results=True,
)

"""Which entries are best over sites and years, and how many sites next?"""

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.purpose import Purpose
from fairfield.config.purposes.comparison import check_traits, check_values
from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError

_OF_THE_PLAN = {"objective", "cost", "treatments", "checks", "difference", "assurance", "keep"}
_OF_THE_PLAN |= {"replications", "max_replications", "max_sites", "max_years", "max_cost"}
_OF_THE_PLAN |= {"alpha", "power"}


def check_trials(dataset: DatasetKeys, sections: Stages) -> None:
    """Refuse a dataset that is no table of several trials."""
    columns = dataset.columns
    check_traits(dataset)
    check_values(dataset, sections)
    if dataset.field_book:
        problem = "each trial's table needs its own treatments. Write the results into the books,"
        raise KeyedError(
            f"{problem} or export them from the app, and list those as `path`.", "field_book"
        )
    if dataset.layout != "grid" or not (dataset.has_file and columns.treatment):
        problem = "this needs a table of plots, with `columns: {value: …, treatment: …, site: …}`."
        raise KeyedError(problem, "purpose")
    if not (columns.site or columns.year or dataset.paths[1:]):
        problem = "name the column that tells the trials apart, as `site` or `year`; or give `path`"
        raise KeyedError(f"{problem} a list of files, one for each site.", "columns")
    if columns.season:
        raise KeyedError("name this column as `year`.", "columns", "season")
    if dataset.paths[1:] and dataset.split_by:
        raise KeyedError("several files cannot be split. Join them in one table.", "split_by")


def _check(dataset: DatasetKeys, sections: Stages) -> None:
    check_trials(dataset, sections)
    for key in sorted(dataset.design.changed - _OF_THE_PLAN):
        problem = "the plan for several sites is of complete blocks, and has no use for this key."
        raise KeyedError(f"{problem} Remove it.", "design", key)
    if (sections.design.replications or 1) % 1:
        raise KeyedError("`design.replications` must be a whole number for several sites.")


PURPOSE = Purpose(
    "multi_environment",
    needs=("entry_means", "allocations"),
    result="fairfield.trials.networks.analysis:NetworkAnalysis",
    answer="fairfield.reports.network_answer:network_answer",
    page="fairfield.reports.network_page:PAGE",
    check=_check,
    is_default=lambda dataset, sections: bool(dataset.columns.site or dataset.columns.year),
    rank=3,
    compares=True,
    lays_out_plots=True,
    of_each_trial="comparison",
)

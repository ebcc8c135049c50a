"""What a purpose declares. Each is one file in ``purposes``."""

from collections.abc import Callable
from dataclasses import dataclass

from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.sections import Stages

# Each is given a dataset, and its sections laid over those at the top of the config.
Check = Callable[[DatasetKeys, Stages], None]
Condition = Callable[[DatasetKeys, Stages], bool]

# What a page shows of the variogram, and of the sample behind it.
VARIOGRAM_TABLES = ("point_models", "regularized_variograms", "scale_triplet")
# With the tables behind them, these are all that a released version wrote for any variogram.
PLANNING_TABLES = ("optimum_plots", "recommendation", "survey_plan", "kriging_variances")


@dataclass(frozen=True)
class Purpose:
    """A question that a dataset can be asked.

    Code is named as `module:attribute`, and is imported only by the job that uses it.

    Attributes:
        needs: The tables of the answer. Only a stage behind these can fail the dataset.
        shows: Further tables that the page shows as evidence.
        released: Further tables that `tables: all` writes, since a release did.
        result: The `Result` that those tables hold. It has any cause to `doubt` the answer.
        answer: The function that words the answer from the tables.
        answered_in: The table, if any, that has a twin made without the suspect values.
        page: The `Page`: its figures, its text and its files.
        check: Raises a `KeyedError` for a dataset that cannot have this purpose.
        is_default: Whether a dataset that names no purpose has this one. The lowest ``rank`` wins.
        survey: The function that plans the sample places, from the tables ``survey_reads``.
        plan_reads: The tables that a trial is planned from, if not those of its own field.
        compares: Whether the data are the harvest of a trial, whose treatments are the subject.
        lays_out_plots: Whether the land is for a trial. If not, it is an area to sample.
        takes_a_cv: Whether a guessed CV can stand in for data.
        reads_results: Whether the data are a survey's samples, to be read as one value for each
            place and visit.
        of_each_trial: For data of several trials, the purpose that each is first analysed with.
        asked_as: The name that a config has for it, if it is a form for several trials.
        is_the_form_for: Whether a dataset with that purpose takes this form.
        takes_strata: Whether it follows the user's own `strata`.
        takes_covariates: Whether it models the mean by covariates from columns or maps.
        takes_areas: Whether its data may be the means of polygons.
        only_describes: Whether adding such a dataset leaves the randomization of all others alone.
    """

    name: str
    needs: tuple[str, ...]
    result: str
    answer: str
    page: str
    shows: tuple[str, ...] = ()
    released: tuple[str, ...] = ()
    answered_in: str = ""
    check: Check = lambda dataset, sections: None
    is_default: Condition = lambda dataset, sections: False
    rank: int = 0
    survey: str = ""
    survey_reads: tuple[str, ...] = ()
    plan_reads: tuple[str, ...] = ()
    compares: bool = False
    lays_out_plots: bool = False
    takes_a_cv: bool = False
    takes_strata: bool = False
    takes_covariates: bool = False
    takes_areas: bool = False
    only_describes: bool = False
    reads_results: bool = False
    of_each_trial: str = ""
    asked_as: str = ""
    is_the_form_for: Callable[[DatasetKeys], bool] = lambda dataset: False

    @property
    def pools(self) -> bool:
        """Whether it makes one plan from several old trials."""
        return bool(self.plan_reads)

    @property
    def combines(self) -> bool:
        """Whether it analyses the plots of several trials as one."""
        return bool(self.of_each_trial) and "treatment_means" in self.needs

    @property
    def needs_places(self) -> bool:
        """Whether results with no x and y are of no use to it."""
        return not self.reads_results or self.kriges

    @property
    def kriges(self) -> bool:
        return "predictions" in self.needs

    @property
    def plans_a_map(self) -> bool:
        return "sampling_plans" in self.needs

    @property
    def can_have_a_variogram(self) -> bool:
        return self.pools or "point_models" in (*self.needs, *self.shows, *self.released)

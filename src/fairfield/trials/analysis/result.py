"""The result of comparing the treatments of a trial, with its verdicts and its doubts."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fairfield.shared.errors import listed
from fairfield.shared.results import Result, Row
from fairfield.shared.transforms import AS_MEASURED, Transform
from fairfield.shared.words import number
from fairfield.trials.analysis.doubts import DECISIVE
from fairfield.trials.analysis.models import ErrorModel
from fairfield.trials.analysis.plot_error import PlotError
from fairfield.trials.analysis.rates import rates_in
from fairfield.trials.analysis.response import ResponseFit
from fairfield.trials.terms import TREATMENTS

# These tables are made again without the values that may be slips.
SECOND_OPINION = ("treatment_means", "factor_means", "trial_tests", "trial_models")


@dataclass(frozen=True)
class ModelSummary(Row):
    """One error model of a trial: a row of `trial_models`. With no tests, its ``sed`` is NaN."""

    model: str
    sed: float
    lsd: float
    heritability: float
    residual_freedom: float
    converged: bool
    alpha: float
    replications: float
    better: str = "higher"
    design: str = ""
    trial_mean: float = math.nan
    cv: float = math.nan
    design_doubt: str = ""
    reading_doubt: str = ""
    visits: int = 0
    summary: str = ""
    trials: int = 1
    scale: Transform = AS_MEASURED

    @property
    def is_tested(self) -> bool:
        return not math.isnan(self.sed)


@dataclass(frozen=True)
class HarvestedPlot(Row):
    """A row of `trial_plots`. Its ``score`` is its studentized residual."""

    plot_id: str
    row: float
    col: float
    treatment: str
    value: float
    expected: float
    score: float
    replicate: str = ""

    @property
    def place(self) -> str:
        """Where to find the plot, in words."""
        if self.plot_id:
            return self.plot_id
        place = [f"row {self.row:.0f}, col {self.col:.0f}"] if pd.notna(self.row) else []
        replicate = [f"replicate {self.replicate}"] if self.replicate else []
        return " in ".join(place + replicate) or "its line of the table"


@dataclass(frozen=True)
class TreatmentComparison(Result):
    """The means, tests and variances of a trial under each error model, of which one is chosen."""

    treatment_means: pd.DataFrame
    factor_means: pd.DataFrame
    two_way_means: pd.DataFrame
    check_contrasts: pd.DataFrame
    trial_tests: pd.DataFrame
    trial_differences: pd.DataFrame
    trial_variances: pd.DataFrame
    trial_models: pd.DataFrame
    trial_plots: pd.DataFrame
    anova: pd.DataFrame
    response: pd.DataFrame
    response_curves: pd.DataFrame
    contrasts: pd.DataFrame
    interaction_means: pd.DataFrame
    treatment_means_without: pd.DataFrame
    factor_means_without: pd.DataFrame
    trial_tests_without: pd.DataFrame
    trial_models_without: pd.DataFrame
    comparison_record: pd.DataFrame
    plot_error: PlotError

    @cached_property
    def model(self) -> ModelSummary:
        return ModelSummary.from_frame(of_chosen_model(self.trial_models))

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The chosen model's means, from the best to the worst."""
        return of_chosen_model(self.treatment_means).sort_values("rank", kind="stable")

    @cached_property
    def p_values(self) -> pd.Series:
        """The chosen model's F tests, by term. Where the treatments have parts, only those."""
        tests = self.tests_of(TREATMENTS).set_index("term").p
        return tests.drop(TREATMENTS, errors="ignore") if len(tests) > 1 else tests

    def tests_of(self, kind: str) -> pd.DataFrame:
        """Return the chosen model's tests of the `treatments`, the `visits` or the `trials`."""
        tests = of_chosen_model(self.trial_tests)
        return tests[tests.get("kind", pd.Series(TREATMENTS, tests.index)) == kind]

    def interactions_with(self, kind: str) -> pd.Series:
        """Return the p of each significant interaction with the `visits` or the `trials`."""
        tests = self.tests_of(kind).set_index("term").p
        return tests[(tests < self.model.alpha) & tests.index.str.contains(" × ")]

    @property
    def significant_terms(self) -> list[str]:
        return list(self.p_values.index[self.p_values < self.model.alpha])

    @property
    def replications_saved(self) -> float:
        """How many more the model `blocks` would need to be as precise as the chosen one."""
        plain = self.trial_models.set_index("model").sed[ErrorModel.BLOCKS]
        return float(self.model.replications * ((plain / self.model.sed) ** 2 - 1))

    @property
    def best_check(self) -> str | None:
        return next(iter(self.ranked.treatment[self.ranked.is_check]), None)

    @property
    def better_than_the_check(self) -> list[str] | None:
        """The entries that beat the best check by a Holm-adjusted test; None if there is none."""
        if self.best_check is None or (rows := of_chosen_model(self.check_contrasts)).empty:
            return None
        rows = rows.assign(gain=-rows.estimate if self.model.better == "lower" else rows.estimate)
        clear = (rows.check == self.best_check) & (rows.gain > 0) & (rows.p_holm < self.model.alpha)
        return list(rows[clear].sort_values("gain", ascending=False).treatment)

    @cached_property
    def curve(self) -> ResponseFit | None:
        """The chosen response to a rate, if a factor is one."""
        return ResponseFit.chosen_in(self.response) if len(self.response) else None

    def rate_means(self, factor: str) -> pd.DataFrame:
        """Return the means of the factor that has a response, by `rate`."""
        levels = of_chosen_model(self.factor_means)
        own = levels[levels.factor == factor]
        if own.empty:
            own = of_chosen_model(self.treatment_means).rename(columns={"treatment": "level"})
        elif self.curve and self.curve.control:
            control = self.ranked[self.ranked.treatment == self.curve.control]
            own = pd.concat([own, control.assign(level="none")])
        return own.assign(rate=rates_in(list(own.level))).sort_values("rate")

    def interacting_with(self, factor: str) -> list[str]:
        """Return the other factors of the significant terms that this one is in."""
        terms = (term.split(" × ") for term in self.significant_terms)
        others = (other for own in terms if factor in own for other in own if other != factor)
        return list(dict.fromkeys(others))

    def has_only_a_trend(self, curve: ResponseFit) -> bool:
        """Say whether the curve is significant, though the F test of its factor is not."""
        of_the_factor = self.p_values.get(curve.factor, self.p_values.to_numpy()[0])
        return curve.responds(self.model.alpha) and of_the_factor >= self.model.alpha

    @property
    def suspects(self) -> list[HarvestedPlot]:
        """The plots that lie further from what the others suggest than chance would allow."""
        plots = self.trial_plots[self.trial_plots.suspect]
        return HarvestedPlot.rows_of(plots.sort_values("score", key=abs, ascending=False))

    @property
    def slips(self) -> list[HarvestedPlot]:
        """The plots that may be wrong, and decide the answer."""
        plots = self.trial_plots
        if "decisive" in plots:
            return HarvestedPlot.rows_of(plots[plots.decisive])
        # Earlier releases stored no verdict on a suspect plot.
        large = plots.score**2 >= DECISIVE * self.model.residual_freedom
        return HarvestedPlot.rows_of(plots[plots.suspect & large])

    @property
    def without_slips(self) -> "TreatmentComparison | None":
        """The means and the tests without the slips, if there are any."""
        if self.trial_models_without.empty:
            return None
        none = dict.fromkeys(self.to_tables(), pd.DataFrame())
        return replace(self, **none | {n: getattr(self, f"{n}_without") for n in SECOND_OPINION})

    @property
    def doubt(self) -> str:
        """Why not to rely on it: a failed fit, slips, or another reading of the design."""
        failed = "" if self.model.converged else "The fit did not converge."
        model, record = self.model, self.comparison_record
        doubts = [
            failed,
            _slips_doubt(self.slips, model),
            model.design_doubt,
            model.reading_doubt,
            *(record.text[record.kind == "doubt"] if len(record) else ()),
        ]
        return " ".join(filter(None, doubts))


def of_chosen_model(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.chosen] if "chosen" in table else table


def _slips_doubt(slips: list[HarvestedPlot], model: ModelSummary) -> str:
    if not slips:
        return ""
    if len(slips) > 1 and not any(plot.value for plot in slips):
        places = listed([f"{plot.treatment} at {plot.place}" for plot in slips], 10)
        return (
            f"{len(slips)} plots have 0, far below the other plots of their treatments: {places}. "
            "If they were lost, leave them empty or add `missing: [0]`."
        )
    worst = max(slips, key=lambda plot: np.nan_to_num(abs(plot.score)))
    value, expected = model.scale.back([worst.value, worst.expected])
    others = "are far higher" if pd.isna(expected) else f"suggest {number(expected)}"
    of_visits = f" as the {model.summary} of its visits" if model.visits else ""
    return (
        f"Check the plot of {worst.treatment} at {worst.place}: it has "
        f"{number(value, 4)}{of_visits}, where the others {others}."
    )

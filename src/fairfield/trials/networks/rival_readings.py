"""The check of a network's config: would another reading of the columns change the answer?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.shared.transforms import AS_MEASURED
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.analysis.doubts import fitted_if_estimable
from fairfield.trials.analysis.harvest_building import harvest_of
from fairfield.trials.analysis.models import ErrorModel
from fairfield.trials.analysis.rival_readings import doubt_of, table_of, warning_of
from fairfield.trials.networks.first_stage import Environment
from fairfield.trials.networks.second_stage import ENTRY, NetworkFit, TrialMeans, fitted_network
from fairfield.trials.recognition.findings import OF_SEVERAL_TRIALS, findings
from fairfield.trials.recognition.plot_labels import PlotLabels
from fairfield.trials.recognition.roles import Finding

# The gain and the plan follow from the heritability, so a change of this much is another verdict.
_OTHER_HERITABILITY = 0.05


class Ranking(NamedTuple):
    """The ``p`` of the entries, the best one, and their ``heritability`` if they have one."""

    p: float
    leader: str
    heritability: float = np.nan

    @classmethod
    def of(cls, fit: NetworkFit, names: Sequence[str], lower_is_better: bool) -> "Ranking":
        means = fit.blups.mean if fit.variances[ENTRY] else fit.blues.mean
        best = np.argmin(means) if lower_is_better else np.argmax(means)
        return cls(fit.p_of_entries, names[int(best)], fit.heritability)

    def __str__(self) -> str:
        known = "" if np.isnan(self.heritability) else f" (heritability {self.heritability:.2f})"
        return f"there is p = {self.p:.2g} for the entries{known}, and {self.leader} leads"


def reading_doubts(
    trials: Sequence[Environment],
    cells: pd.DataFrame,
    own: Ranking,
    brief: ComparisonBrief,
    record: Record,
) -> list[str]:
    """Word each reading of the columns that changes the answer. ``cells`` are the trials' means."""
    used = [trial for trial in trials if trial.label in set(cells.environment)]
    if any(trial.observations is None for trial in used):
        return []
    lines = pd.concat([_lines(trial) for trial in used], ignore_index=True)
    lines = lines.drop(columns=[key for key in ("site", "year") if lines[key].nunique() < 2])
    lines = lines.drop(
        columns=[key for key in ("row", "col") if key in lines and lines[key].hasnans]
    )
    (labels, roles), doubts = table_of(lines, brief), []
    for finding in findings(labels, lines.measured.to_numpy(), roles, OF_SEVERAL_TRIALS):
        if _is_of_the_same_plots(finding):
            other = _of_the_same_plots(lines, used[0], brief)
        else:
            other = _relabelled(cells, lines, labels, finding, brief.lower_is_better)
        if _differs(own, other, finding, brief.alpha):
            doubts.append(doubt_of(finding, str(own), str(other or "the trials are fewer")))
        else:
            record.warn(warning_of(finding, tried=other is not None))
    misread = [t for t in used if t.comparison and t.comparison.model.reading_doubt]
    if 2 * len(misread) >= len(used) and (first := misread[0].comparison):
        doubts.append(f"In {misread[0].label}, and in most trials: {first.model.reading_doubt}")
    return doubts


def _is_of_the_same_plots(finding: Finding) -> bool:
    return finding.changes.get("year") == ""


def _lines(trial: Environment) -> pd.DataFrame:
    assert trial.observations is not None
    lines = trial.observations.drop(columns=["x", "y"])
    return lines.assign(environment=trial.label, site=trial.site, year=trial.year)


def _differs(own: Ranking, other: Ranking | None, finding: Finding, alpha: float) -> bool:
    if _is_of_the_same_plots(finding) and finding.sure:
        # The years are then no trials, and the heritability and the plan mean nothing.
        return True
    if other is None:
        return False
    moved = abs(own.heritability - other.heritability) >= _OTHER_HERITABILITY
    new_leader = own.leader != other.leader and min(own.p, other.p) < alpha
    return (own.p < alpha) != (other.p < alpha) or moved or new_leader


def _relabelled(
    cells: pd.DataFrame, lines: pd.DataFrame, labels: PlotLabels, finding: Finding, lower: bool
) -> Ranking:
    """Fit the second stage again, with the entries, the sites or the years of other columns."""
    keys = ["environment", "treatment"]
    other = lines.reindex(columns=["site", "year"], fill_value="").assign(entry=lines.treatment)
    for role, given in finding.changes.items():
        key, header = ("entry", given[0]) if role == "treatment" else (role, given)
        other[key] = labels.cells(header)
    other = other.astype("str").join(lines[keys].astype("str")).drop_duplicates(keys)
    means = cells.assign(treatment=cells.own_name).merge(other, on=keys)
    means = means.groupby(["environment", "site", "year", "entry"], as_index=False)[
        ["estimate", "error"]
    ].mean()
    entry, names = pd.factorize(means.entry)
    codes = (pd.factorize(means[key])[0] for key in ("environment", "site", "year"))
    fit = fitted_network(
        TrialMeans(means.estimate.to_numpy(), means.error.to_numpy(), entry, *codes)
    )
    return Ranking.of(fit, list(names), lower)


def _of_the_same_plots(
    lines: pd.DataFrame, first: Environment, brief: ComparisonBrief
) -> Ranking | None:
    """Compare the plots' means over the years, by the design's own model."""
    assert first.field is not None
    scale = first.field.transform
    keys = [
        key for key in ("site", "replicate", "block", "row", "col", "treatment") if key in lines
    ]
    values = pd.Series(scale.forward(lines.measured))
    values -= values.groupby(lines.environment).transform("mean") - values.mean()
    means = values.groupby([lines[key].astype("str").fillna("") for key in keys]).mean()
    plots = means.rename("measured").reset_index().drop(columns=["row", "col"], errors="ignore")
    field = replace(first.field, columns=0, transform=AS_MEASURED)
    asked = ComparisonBrief(lower_is_better=brief.lower_is_better, strata=[])
    try:
        harvest = harvest_of(plots, field, asked, Record())[0].harvest
    except InputError:
        return None
    if (fitted := fitted_if_estimable(harvest, ErrorModel.INCOMPLETE_BLOCKS)) is None:
        return None
    merit = fitted.blues.estimate * (-1 if brief.lower_is_better else 1)
    p = fitted.blues.f_test(harvest.terms[0].contrasts).p
    return Ranking(p, harvest.treatment.names[merit.argmax()])

"""The report on one plan from several old trials."""

import math
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fairfield.reports.canvas import BLUE, RED, SKY, Picture, logarithmic, new_axes
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.handouts import HANDOUTS, handouts
from fairfield.reports.legends import add_legend
from fairfield.reports.pages import render
from fairfield.reports.past_trials_answer import past_trials_answer
from fairfield.reports.terms import explained
from fairfield.reports.trial_page import plan_figures, plan_values
from fairfield.shared.words import shortened
from fairfield.storage.tables import Tables
from fairfield.trials.past.pooled_error import PooledError

_NAMED_TRIALS, _LONGEST_NAME = 60, 18


def _gallery(tables: Tables) -> Gallery:
    pooled, trials = tables.pooled_error, tables["past_trials"]
    used = trials[trials.used]
    figures: Gallery = {"trial_errors": partial(_errors, tables, pooled, used)}
    if used.b.notna().any():
        figures["trial_indices"] = partial(_indices, pooled, used.dropna(subset="b"))
    return figures | plan_figures(tables)


def _report(name: str, tables: Tables) -> Report:
    pictures = {picture.name: picture for picture in drawn(tables)}
    files = handouts(name, tables, pictures)
    page = render(
        "past_trials",
        title=name,
        answer=past_trials_answer(tables),
        field=tables.field,
        pooled=tables.pooled_error,
        old_trials=list(tables["past_trials"].itertuples()),
        pictures=pictures,
        files={file: HANDOUTS[file] for file in files},
        warnings=tables.warnings,
        **plan_values(tables),
    )
    return Report(explained(page), list(pictures.values()), files)


def _errors(tables: Tables, pooled: PooledError, used: pd.DataFrame) -> Picture:
    assurance = tables.recommendation.asked.assurance
    variances = pooled.variance * np.exp([0, stdtrit(pooled.df, assurance) * pooled.scale])
    key, label, lines = "cv", "CV (%)", tables.field.cv(variances)
    if pooled.absolute:
        key, label, lines = "standard_deviation", "error SD", np.sqrt(variances)
    caption = (
        f"The error of each old trial. The plan is for the dashed line: {assurance:.0%} of new "
        "trials are expected to be less variable than that."
    )
    picture = _by_trial("trial_errors", caption, label, used.sort_values(key), key)
    axes = picture.figure.axes[0]
    axes.axvline(lines[0], color=SKY, label="typical")
    axes.axvline(lines[1], color=BLUE, linestyle="--", label="planned for")
    logarithmic(axes, "x")
    add_legend(axes)
    return picture


def _indices(pooled: PooledError, used: pd.DataFrame) -> Picture:
    caption = "Smith's b of each old trial. One small trial gives it only roughly."
    picture = _by_trial("trial_indices", caption, "Smith's b", used.sort_values("b"), "b")
    picture.figure.axes[0].axvline(pooled.b, color=SKY, label="pooled")
    add_legend(picture.figure.axes[0])
    return picture


def _by_trial(name: str, caption: str, label: str, trials: pd.DataFrame, key: str) -> Picture:
    """Draw a dot for each trial, on a line of its own."""
    if trials.stands_apart.any():
        caption += " Red trials stand apart in their error or their b."
    picture, axes = new_axes(name, caption, label, "")
    places = np.arange(len(trials))
    axes.scatter(trials[key], places, 16, np.where(trials.stands_apart, RED, BLUE), zorder=3)
    shown = places[:: math.ceil(len(trials) / _NAMED_TRIALS)]
    axes.set_yticks(shown, shortened(trials.trial.iloc[shown], _LONGEST_NAME), size=7)
    axes.set_ylim(-0.7, len(trials) - 0.3)
    # In inches.
    height, below = max(1 + 0.12 * len(shown), 2.6), 0.5
    picture.figure.set_figheight(height)
    axes.set_position((0.16, below / height, 0.81, 1 - (below + 0.1) / height))
    return picture


PAGE = Page(_gallery, _report, ["trial_errors", "trial_indices", "field_plan"])

"""The plan for a trial, as numbers and in a grower's words."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.words import number, size, with_article
from fairfield.storage.tables import Tables
from fairfield.trials.brief import SELECTION, TrialStatus
from fairfield.trials.designs import designs
from fairfield.trials.recommendation import Recommendation

# More replications than this are not worth naming.
_THINKABLE = 100
_TOO_VARIABLE = "This field will not answer the question."
_ONLY_A_GUESS = "This is for a typical field, and is no substitute for data from your own."


@dataclass(frozen=True)
class TrialAnswer:
    """Which plot, block and number of replications. ``str()`` is the report's headline.

    What a dataset cannot give is None: a difference in percent, for one, needs a mean.

    Attributes:
        objective: What chose the plot: ``cheapest_trial``, ``direct_search`` or ``selection``.
        units_x, units_y: The plot, in units.
        plot: The plot, in lengths.
        block: Plots along x and y in a block; None for a trial without blocks.
        replications: If the variance is just as predicted, which gives the power half the time.
        replications_same_season, replications_next_season: The fewest that give the assurance.
        planned_replications: Those in the field book; a fraction in a p-rep design.
        detectable_difference, cv: With ``replications``, in percent of the mean.
        status: ``ok``; ``limited`` if the plan misses the target; ``over_limits`` if none fits;
            ``doubtful`` if it depends on a few values or a failed fit.
        fits: Whether the plan can be laid inside the field.
        layout: The design, as the config names it.
        plots: How many the field book has, less its fillers.
        heritability, gain: What a selection can expect; the gain is in the values' unit.
    """

    objective: str
    units_x: int
    units_y: int
    plot: Rectangle
    block: tuple[int, int] | None
    replications: int | None
    replications_same_season: int | None
    replications_next_season: int | None
    planned_replications: float | None
    detectable_difference: float | None
    cv: float | None
    status: TrialStatus | None
    fits: bool | None
    headline: str
    layout: str | None = None
    plots: int | None = None
    heritability: float | None = None
    gain: float | None = None

    def __str__(self) -> str:
        return self.headline


def trial_answer(tables: Tables) -> TrialAnswer:
    best = tables.recommendation

    def known(value: Any, kind: Callable) -> Any:
        return kind(value) if best.trial_status and pd.notna(value) else None

    return TrialAnswer(
        objective=best.method,
        units_x=int(best.units_x),
        units_y=int(best.units_y),
        plot=Rectangle(float(best.width), float(best.height)),
        block=best.block,
        replications=known(best.replications, _count),
        replications_same_season=known(best.replications_same_season, int),
        replications_next_season=known(best.replications_next_season, int),
        planned_replications=known(best.planned_replications, _count),
        detectable_difference=known(best.detectable_difference, float),
        cv=known(best.cv, float),
        status=known(best.plan_status or best.trial_status, TrialStatus),
        fits=known(best.fits, bool),
        headline=_headline(best, tables.field),
        layout=known(best.layout, str),
        plots=known(best.plots, int),
        heritability=known(best.heritability, float),
        gain=known(best.gain, float),
    )


def _count(replications: float) -> float:
    return replications if replications % 1 else int(replications)


def sliders(scenarios: pd.DataFrame, best: Recommendation, field: Field) -> dict | None:
    """Return the ranges of the page's two controls, and the sentence for each setting."""
    if scenarios.empty:
        return None
    key = "absolute_difference" if best.absolute_difference > 0 else "difference"
    ratios, differences = (scenarios[column].unique().tolist() for column in ("cost_ratio", key))
    return {
        "ratios": [number(ratio) for ratio in ratios],
        "differences": [number(difference) for difference in differences],
        "ratio": ratios.index(best.cost_per_plot / best.cost_per_unit),
        "difference": differences.index(getattr(best, key)),
        "sentences": [_plan(row, field, best) for row in scenarios.itertuples()],
    }


def amount(row: Any, prefix: str = "") -> str:
    """Word one of a row's differences, in the terms that the target was given in."""
    if row.absolute_difference > 0:
        return number(getattr(row, f"{prefix}absolute_difference"))
    return f"{number(getattr(row, f'{prefix}difference'), 2 if prefix else 3)}%"


def _headline(best: Recommendation, field: Field) -> str:
    if not best.trial_status:
        return f"Use {_plots(best, field)}. {_why_no_trial(field)}"
    if not best.plan_status:
        # Results from before there was an assurance.
        return (
            f"Use {_plots(best, field)} with {best.replications:.0f} replications to detect a "
            f"{number(best.detectable_difference, 2)}% difference."
        )
    plan = _selection(best, field) if best.method == SELECTION else _plan(best, field, best)
    trait = f"Of the traits, {best.deciding_trait} decides the plan." * bool(best.deciding_trait)
    guess = _ONLY_A_GUESS * (field.guessed_cv > 0)
    return " ".join(
        filter(None, [hopeless(best, field), plan, _design(best), _land(best), trait, guess])
    )


def hopeless(best: Recommendation, field: Field) -> str:
    """Say so if the best that strips can do here is over twice the difference asked for."""
    if (
        not field.shortest_strip
        or best.plan_status != TrialStatus.LIMITED
        or best.method == SELECTION
    ):
        return ""
    kind = "absolute_difference" if best.absolute_difference > 0 else "difference"
    reached = np.nanmin([getattr(best, f"{plan}_{kind}") for plan in ("planned", "field")])
    return _TOO_VARIABLE * bool(reached > 2 * getattr(best, kind))


def _plots(row: Any, field: Field) -> str:
    if field.shortest_strip:
        swaths = row.units_x * field.swaths
        wide, long = (
            f"{number(side)} {field.length_unit}".strip() for side in (row.width, row.height)
        )
        whole = not field.swath or abs(row.width / field.swath - swaths) < 0.06
        count, word = (swaths, "swath") if whole else (row.width / field.boom, "boom")
        return f"strips {count:.0f} {word}{'s' * int(count > 1.5)} wide ({wide}) and {long} long"
    lengths = size(row.width, row.height, field.length_unit)
    shown = field.length_unit or field.step != Rectangle(1, 1)
    return f"plots of {size(row.units_x, row.units_y)} units" + f" ({lengths})" * bool(shown)


def _why_no_trial(field: Field) -> str:
    if not field.observations:
        return "For replications, give the dataset a `mean`, or `design.difference: {absolute: …}`."
    return (
        "The values lie on both sides of 0, so a percent of their mean means nothing. For "
        "replications, give the difference in their own unit: `design.difference: {absolute: …}`."
    )


def _replications(count: float) -> str:
    return f"{count:g} replication{'s' * int(count != 1)}"


def _plan(row: Any, field: Field, best: Recommendation) -> str:
    """Word the plan in ``row``: the recommendation, or that under other costs and targets."""
    plots, planned = _plots(row, field), _replications(row.planned_replications)
    target = (
        f"a difference of {amount(row)} {field.value_unit}".strip()
        if row.absolute_difference > 0
        else f"{with_article(amount(row))} difference"
    )
    if row.plan_status == TrialStatus.OVER_LIMITS:
        return _no_trial(row, field, best)
    subject = f"A{target[1:]}"
    needs, detects = _needs(row, field), amount(row, "planned_")
    if row is best and best.target_area > 0:
        needs = _on_more_land(best, field)
    if best.replications_fixed or row.planned_replications < 2:
        takes = f"takes {needs}" if needs else "is out of reach"
        if row.planned_replications < 2:
            return f"Use {plots} with {planned}, to detect {detects}. {subject} {takes}."
        return f"Use {plots}. Your {planned} detect {detects}. {subject} {takes}."
    if row.plan_status != TrialStatus.LIMITED:
        return f"Use {plots}. To detect {target}, plant {needs}."
    rest = f"{subject} " + (f"would take {needs}." if needs else "is out of reach.")
    if best.land == "field":
        return f"The best plan on this field detects {detects}: {plots} with {planned}. {rest}"
    return (
        f"Use {plots} with {planned} to detect {detects}, the nearest that the limits allow. {rest}"
    )


def _no_trial(row: Any, field: Field, best: Recommendation) -> str:
    """Say that no trial meets the limits, and name the nearest that can be had."""
    least = f"{_replications(row.planned_replications)} of {_plots(row, field)}"
    if best.land != "field" or row.planned_replications * best.treatments < 0.8 * best.field_plots:
        limits = "the field and the limits" if best.land == "field" else "the limits"
        return f"No trial fits {limits}: not even {least}."
    each = best.field_plots / best.treatments
    nearest = f"Test at most {best.field_plots // 2:,.0f} treatments, in 2 replications"
    if each >= row.planned_replications:
        nearest = "Its shape has no room for their blocks: give narrower plots, or fewer treatments"
    elif each >= 2:
        nearest = f"Give `design.replications: {each // 1:.0f}` or fewer, or smaller blocks"
    elif each >= 1.1:
        nearest += ", or let `design.layout: best` replicate only some"
    nearest = f"{nearest}. " if best.field_plots >= 4 else ""
    return (
        f"No trial fits this field: it holds {best.field_plots:,.0f} plots at most, and not "
        f"{_replications(row.planned_replications)} of {best.treatments} treatments. {nearest}"
        "`design.land: any` plans for more land like it."
    )


def _on_more_land(best: Recommendation, field: Field) -> str:
    same = (best.target_units_x, best.target_units_y) == (best.units_x, best.units_y)
    x, y = best.target_units_x, best.target_units_y
    plots = f" of plots of {size(x, y)} units" * (not same)
    if field.shortest_strip and not same:
        plots = (
            f" of strips of {size(x * field.step.width, y * field.step.height, field.length_unit)}"
        )
    times = best.target_area / best.field_area
    land = f", on {number(times, 2)} times this land" * bool(times >= 1.05)
    return f"{_replications(best.target_replications)}{plots}{land}"


def _selection(best: Recommendation, field: Field) -> str:
    if best.plan_status == TrialStatus.OVER_LIMITS:
        return _no_trial(best, field, best)
    use = f"Use {_plots(best, field)} with {_replications(best.planned_replications)}."
    if best.heritability < 0.005:
        return (
            f"{use} That is about as precise as the limits allow, but no gain can be foretold: the "
            "entries hardly differ. If yours do, give `design.genetic_variance`."
        )
    gain = f"{number(best.gain, 2)} {field.value_unit}".strip()
    if field.has_scale:
        percent = f"{number(float(field.to_percent(np.asarray(best.gain))), 2)}%"
        gain = percent if field.transform.logarithmic else f"{gain}, or {percent}"
    return (
        f"{use} Expect a heritability of {best.heritability:.2f}: keeping the best "
        f"{best.kept:.0f} entries gains {gain}, at this site."
    )


def _design(best: Recommendation) -> str:
    if best.plain or best.plan_status == TrialStatus.OVER_LIMITS:
        return ""
    design = designs()[best.layout]
    analysed = ", analysed by the spatial model" * (
        best.analysis == "spatial" and not design.spatial
    )
    return f"The plan has {best.plots:,.0f} plots, in {design.label}{analysed}."


def _needs(row: Any, field: Field) -> str:
    same, later = row.replications_same_season, row.replications_next_season
    if not same <= max(_THINKABLE, row.planned_replications):
        return ""
    like = "the season is like " + ("this one" if field.seasons == 1 else "a usual one of these")
    like = like if field.observations else "the season is like the variogram's"
    like = "the CV is as guessed" if field.guessed_cv > 0 else like
    safe = f"{later:.0f}" if later <= 3 * _THINKABLE else f"over {3 * _THINKABLE}"
    another = "another season" if field.guessed_cv > 0 else "another"
    if safe == f"{same:.0f}":
        return f"{safe} replications if {like}, and in {another} too"
    return f"{same:.0f} replications if {like}, {safe} to be safe in {another}"


def _detects_the_target(best: Recommendation) -> bool:
    if best.absolute_difference > 0:
        return bool(best.field_absolute_difference <= best.absolute_difference)
    return bool(best.field_difference <= best.difference)


def _land(best: Recommendation) -> str:
    if best.fits or best.plan_status == TrialStatus.OVER_LIMITS:
        return ""
    times = best.planned_area / best.field_area
    start = "The blocks of this plan do not fit this field"
    if times >= 1.05:
        start = f"The plan needs {number(times, 2)} times the land of this field"
    if pd.isna(best.field_replications):
        return f"{start}, which holds no trial of {best.treatments} treatments."
    if best.method == SELECTION:
        return f"{start}."
    if best.plan_status != TrialStatus.LIMITED and _detects_the_target(best):
        plots = f"plots of {size(best.field_units_x, best.field_units_y)} units"
        return (
            f"{start}; {_replications(best.field_replications)} of {plots} would fit, and serve "
            "too."
        )
    return f"{start}, which can itself detect {amount(best, 'field_')}."

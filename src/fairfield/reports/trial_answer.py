"""The plan for a trial, as numbers and in a grower's words."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.words import counted, number, size, with_article
from fairfield.storage.tables import Tables
from fairfield.trials.brief import TrialStatus
from fairfield.trials.designs import designs
from fairfield.trials.recommendation import AskedFor, AsPlanned, BestInField, Recommendation
from fairfield.yield_maps.machinery import Machinery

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
        return kind(value) if best.predicted.trial_status and pd.notna(value) else None

    return TrialAnswer(
        objective=best.plot.method,
        units_x=int(best.plot.units_x),
        units_y=int(best.plot.units_y),
        plot=Rectangle(float(best.plot.width), float(best.plot.height)),
        block=best.design.block,
        replications=known(best.predicted.replications, _count),
        replications_same_season=known(best.assurance.replications_same_season, int),
        replications_next_season=known(best.assurance.replications_next_season, int),
        planned_replications=known(best.planned.replications, _count),
        detectable_difference=known(best.predicted.detectable_difference, float),
        cv=known(best.predicted.cv, float),
        status=known(best.plan_status or best.predicted.trial_status, TrialStatus),
        fits=known(best.fits, bool),
        headline=_headline(best, tables.field, tables.machinery),
        layout=known(best.design.layout, str),
        plots=known(best.design.plots, int),
        heritability=known(best.selection.heritability, float),
        gain=known(best.selection.gain, float),
    )


def _count(replications: float) -> float:
    return replications if replications % 1 else int(replications)


def sliders(tables: Tables) -> dict | None:
    """Return the ranges of the page's two controls, and the sentence for each setting."""
    if (scenarios := tables["scenarios"]).empty:
        return None
    best = tables.recommendation
    plans, ratios = best.under(scenarios), scenarios.cost_ratio.unique().tolist()
    differences = list(dict.fromkeys(best.difference_of(plan.asked) for plan in plans))
    return {
        "ratios": [number(ratio) for ratio in ratios],
        "differences": [number(difference) for difference in differences],
        "ratio": ratios.index(best.asked.cost_per_plot / best.asked.cost_per_unit),
        "difference": differences.index(best.difference_of(best.asked)),
        "sentences": [_plan(plan, tables.field, tables.machinery) for plan in plans],
    }


def amount(best: Recommendation, part: AskedFor | AsPlanned | BestInField) -> str:
    """Word the difference of one part, in the terms that the target was given in."""
    if best.asked.is_absolute:
        return number(part.absolute_difference)
    return f"{number(part.difference, 3 if part is best.asked else 2)}%"


def hopeless(best: Recommendation, machinery: Machinery) -> str:
    return _TOO_VARIABLE if machinery.in_strips and best.is_far_from_the_target else ""


def _headline(best: Recommendation, field: Field, machinery: Machinery) -> str:
    if not best.predicted.trial_status:
        return f"Use {_plots(best, field, machinery)}. {_why_no_trial(field)}"
    if not best.plan_status:
        # Results from before there was an assurance.
        return (
            f"Use {_plots(best, field, machinery)} with {best.predicted.replications:.0f} "
            f"replications to detect a {number(best.predicted.detectable_difference, 2)}% "
            "difference."
        )
    plan = _selection(best, field, machinery) if best.selects else _plan(best, field, machinery)
    trait = f"Of the traits, {best.deciding_trait} decides the plan." if best.deciding_trait else ""
    guess = _ONLY_A_GUESS if field.guessed_cv > 0 else ""
    land = "" if field.past_trials else _land(best)
    return " ".join(
        filter(None, [hopeless(best, machinery), plan, _design(best), land, trait, guess])
    )


def _plots(best: Recommendation, field: Field, machinery: Machinery) -> str:
    if machinery.in_strips:
        swaths = best.plot.units_x * machinery.swaths
        wide, long = (
            f"{number(side)} {field.length_unit}".strip()
            for side in (best.plot.width, best.plot.height)
        )
        whole = not machinery.swath or abs(best.plot.width / machinery.swath - swaths) < 0.06
        count, word = (swaths, "swath") if whole else (best.plot.width / machinery.boom, "boom")
        return (
            f"strips {count:.0f} {word}{'s' if count > 1.5 else ''} wide ({wide}) and {long} long"
        )
    lengths = size(best.plot.width, best.plot.height, field.length_unit)
    shown = field.length_unit or field.step != Rectangle(1, 1)
    units = f"plots of {size(best.plot.units_x, best.plot.units_y)} units"
    if field.past_trials:
        units = (
            units.replace("units", "old ones") if best.plot.units > 1 else "plots like the old ones"
        )
    return f"{units} ({lengths})" if shown else units


def _why_no_trial(field: Field) -> str:
    if not field.observations:
        return "For replications, give the dataset a `mean`, or `design.difference: {absolute: …}`."
    return (
        "The values lie on both sides of 0, so a percent of their mean means nothing. For "
        "replications, give the difference in their own unit: `design.difference: {absolute: …}`."
    )


def _replications(count: float) -> str:
    return counted(count, "replication")


def _plan(best: Recommendation, field: Field, machinery: Machinery) -> str:
    plots, planned = _plots(best, field, machinery), _replications(best.planned.replications)
    target = (
        f"a difference of {amount(best, best.asked)} {field.value_unit}".strip()
        if best.asked.is_absolute
        else f"{with_article(amount(best, best.asked))} difference"
    )
    if best.plan_status == TrialStatus.OVER_LIMITS:
        return _no_trial(best, field, machinery)
    subject = f"A{target[1:]}"
    needs, detects = _needs(best, field), amount(best, best.planned)
    if best.on_more_land.area > 0:
        needs = _on_more_land(best, field, machinery)
    if best.asked.replications_fixed or best.planned.replications < 2:
        takes = f"takes {needs}" if needs else "is out of reach"
        if best.planned.replications < 2:
            return f"Use {plots} with {planned}, to detect {detects}. {subject} {takes}."
        return f"Use {plots}. Your {planned} detect {detects}. {subject} {takes}."
    if best.plan_status != TrialStatus.LIMITED:
        return f"Use {plots}. To detect {target}, plant {needs}."
    rest = f"{subject} " + (f"would take {needs}." if needs else "is out of reach.")
    if best.asked.land == "field":
        return f"The best plan on this field detects {detects}: {plots} with {planned}. {rest}"
    return (
        f"Use {plots} with {planned} to detect {detects}, the nearest that the limits allow. {rest}"
    )


def _no_trial(best: Recommendation, field: Field, machinery: Machinery) -> str:
    """Say that no trial meets the limits, and name the nearest that can be had."""
    least = f"{_replications(best.planned.replications)} of {_plots(best, field, machinery)}"
    if (
        best.asked.land != "field"
        or best.planned.replications * best.asked.treatments < 0.8 * best.in_field.plots
    ):
        limits = "the field and the limits" if best.asked.land == "field" else "the limits"
        return f"No trial fits {limits}: not even {least}."
    each = best.in_field.plots / best.asked.treatments
    nearest = f"Test at most {best.in_field.plots // 2:,.0f} treatments, in 2 replications"
    if each >= best.planned.replications:
        nearest = "Its shape has no room for their blocks: give narrower plots, or fewer treatments"
    elif each >= 2:
        nearest = f"Give `design.replications: {each // 1:.0f}` or fewer, or smaller blocks"
    elif each >= 1.1:
        nearest += ", or let `design.layout: best` replicate only some"
    nearest = f"{nearest}. " if best.in_field.plots >= 4 else ""
    return (
        f"No trial fits this field: it holds {best.in_field.plots:,.0f} plots at most, and not "
        f"{_replications(best.planned.replications)} of {best.asked.treatments} treatments. "
        f"{nearest}`design.land: any` plans for more land like it."
    )


def _on_more_land(best: Recommendation, field: Field, machinery: Machinery) -> str:
    same = (best.on_more_land.units_x, best.on_more_land.units_y) == (
        best.plot.units_x,
        best.plot.units_y,
    )
    x, y = best.on_more_land.units_x, best.on_more_land.units_y
    plots = "" if same else f" of plots of {size(x, y)} units"
    if machinery.in_strips and not same:
        plots = (
            f" of strips of {size(x * field.step.width, y * field.step.height, field.length_unit)}"
        )
    times = best.on_more_land.area / best.in_field.area
    land = f", on {number(times, 2)} times this land" if times >= 1.05 else ""
    return f"{_replications(best.on_more_land.replications)}{plots}{land}"


def _selection(best: Recommendation, field: Field, machinery: Machinery) -> str:
    if best.plan_status == TrialStatus.OVER_LIMITS:
        return _no_trial(best, field, machinery)
    use = f"Use {_plots(best, field, machinery)} with {_replications(best.planned.replications)}."
    if best.selection.heritability < 0.005:
        return (
            f"{use} That is about as precise as the limits allow, but no gain can be foretold: the "
            "entries hardly differ. If yours do, give `design.genetic_variance`."
        )
    gain = f"{number(best.selection.gain, 2)} {field.value_unit}".strip()
    if field.has_scale:
        percent = f"{number(float(field.to_percent(np.asarray(best.selection.gain))), 2)}%"
        relative = field.transform.logarithmic or field.seasons > 1
        gain = percent if relative else f"{gain}, or {percent}"
    return (
        f"{use} Expect a heritability of {best.selection.heritability:.2f}: keeping the best "
        f"{counted(best.selection.kept, 'entry', 'entries')} gains {gain}, at this site."
    )


def _design(best: Recommendation) -> str:
    if best.asked.plain or best.plan_status == TrialStatus.OVER_LIMITS:
        return ""
    design = designs()[best.design.layout]
    analysed = (
        ", analysed by the spatial model"
        if best.design.analysis == "spatial" and not design.spatial
        else ""
    )
    return f"The plan has {best.design.plots:,.0f} plots, in {design.label}{analysed}."


def _needs(best: Recommendation, field: Field) -> str:
    same, later = best.assurance.replications_same_season, best.assurance.replications_next_season
    if not same <= max(_THINKABLE, best.planned.replications):
        return ""
    if field.past_trials:
        return (
            f"{later:.0f} replications, enough for {best.asked.assurance:.0%} of new trials on "
            "such land"
        )
    like = "the season is like " + ("this one" if field.seasons == 1 else "a usual one of these")
    like = like if field.observations else "the season is like the variogram's"
    like = "the CV is as guessed" if field.guessed_cv > 0 else like
    safe = f"{later:.0f}" if later <= 3 * _THINKABLE else f"over {3 * _THINKABLE}"
    another = "another season" if field.guessed_cv > 0 else "another"
    if safe == f"{same:.0f}":
        return f"{safe} replications if {like}, and in {another} too"
    return f"{same:.0f} replications if {like}, {safe} to be safe in {another}"


def _land(best: Recommendation) -> str:
    if best.fits or best.plan_status == TrialStatus.OVER_LIMITS:
        return ""
    times = best.planned.area / best.in_field.area
    start = "The blocks of this plan do not fit this field"
    if times >= 1.05:
        start = f"The plan needs {number(times, 2)} times the land of this field"
    if pd.isna(best.in_field.replications):
        return f"{start}, which holds no trial of {best.asked.treatments} treatments."
    if best.selects:
        return f"{start}."
    if best.plan_status != TrialStatus.LIMITED and best.field_meets_the_target:
        plots = f"plots of {size(best.in_field.units_x, best.in_field.units_y)} units"
        return (
            f"{start}; {_replications(best.in_field.replications)} of {plots} would fit, and serve "
            "too."
        )
    return f"{start}, which can itself detect {amount(best, best.in_field)}."

"""The section `comparison` of a guessed config: the design, and which values are good."""

from dataclasses import replace

import numpy as np

from fairfield.guessing.guess import Guess
from fairfield.keys.section import OPEN
from fairfield.shared import limits
from fairfield.shared.errors import listed
from fairfield.shared.geometry import POINT
from fairfield.shared.usual_headers import SUBSAMPLES, matching
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.harvest_design import design_keys
from fairfield.trials.analysis.named_designs import NAMED_DESIGNS
from fairfield.trials.analysis.undeclared import BALANCED_LINES, found_design
from fairfield.trials.groupings import Labels, first_of_each
from fairfield.trials.recognition.blocking import PlotGrouping
from fairfield.trials.recognition.plot_labels import PlotLabels
from fairfield.trials.recognition.roles import Roles

_HARMS = (
    r"(?!.*(resist|toleran|health))(.*[\W_\d])?"
    r"(rust|mildew|blight|blotch|scab|smut|rot|wilt|mosaic|virus|septoria|fusarium|fhb|inf|weeds?"
    r"|(disease|severity|incidence|infect|infest|lesion|audpc|lodg|damage|injur|mortal)[a-z]*)"
    r"([\W_\d].*|score)?"
)


def write_design(
    found: Guess, labels: PlotLabels, blocking: PlotGrouping, roles: Roles, declared: str | None
) -> None:
    """Set `comparison.design` or `comparison.strata`, with its note. Nothing else sets them.

    ``declared`` is the design that the file itself names, if it does.
    """
    own = {
        role: [header] if (header := getattr(roles, role)) else []
        for role in ("replicate", "block")
    }
    blocking = replace(blocking, factors=list(roles.treatment), **own)
    factors, named = blocking.factors, ", ".join(NAMED_DESIGNS)
    if OPEN in (found.columns.get("replicate"), found.columns.get("block")):
        return None
    shown = [header for unit in blocking.strata for header in unit]
    strata = list(blocking.strata)
    if _may_have_subsamples(labels, blocking):
        if not (labels.places or matching(labels.headers, SUBSAMPLES)):
            question = (
                "each treatment has several lines in a replicate. If they are subsamples of one "
                f"plot, give {_unquoted([*strata, factors])}. If each is a plot, "
                + (f"give {_unquoted(strata)}" if strata else "remove the key")
            )
            return found.ask("comparison.strata", OPEN, question)
        strata.append(factors)
    if strata:
        reasons = [f"{listed(list(dict.fromkeys(shown)))} marks the larger plots"] if shown else []
        subsamples = "a treatment's lines in a replicate are taken for subsamples of one plot"
        if strata != blocking.strata:
            reasons.append(subsamples)
        doubt = f"{', and '.join(reasons)}. Add any other unit that was randomized as a whole"
        found.suppose("comparison.strata", strata, doubt)
    elif declared:
        found.suppose("comparison.design", declared, "the file names this design")
    elif blocking.block and np.median(labels.sizes(factors)) == 1:
        found.suppose("comparison.design", "augmented", "most entries have only one plot")
    elif blocking.block:
        doubt = f"each {blocking.block[0]} holds only some of the treatments"
        found.suppose("comparison.design", "incomplete_blocks", doubt)
    elif shown_by_places := _design_in_the_places(labels, blocking):
        keys, order, doubt = shown_by_places
        ((key, design),) = keys.items()
        found.columns["treatment"] = order if len(order) > 1 else order[0]
        found.suppose(f"comparison.{key}", design, doubt)
    elif len(factors) > 1:
        doubt = (
            f"no column shows how the factors were randomized. Give one of {named}; and in "
            "`treatment`, list the factors of the largest plots first"
        )
        found.suppose("comparison.design", None, doubt)
    elif "replicate" not in found.columns:
        found.suppose("comparison.design", None, f"no column holds replicates. Give one of {named}")


def _design_in_the_places(
    labels: PlotLabels, blocking: PlotGrouping
) -> tuple[dict, list[str], str] | None:
    """Return the key of the design that the places show, its factors in order, and the evidence.

    Return None if they show none, or leave another reading possible.
    """
    if labels.positions is None or labels.count([]) > 1 or len(labels) > limits.TREATED_UNITS:
        return None

    def coded(headers: list[str], codes: np.ndarray) -> Labels:
        return Labels(" × ".join(headers), list(map(str, range(codes.max() + 1))), codes)

    treatment = coded(blocking.factors, labels.codes(blocking.factors))
    first = first_of_each(treatment.codes)
    factors = tuple(coded([each], labels.codes([each])[first]) for each in blocking.factors)
    harvest = Harvest(
        values=np.zeros(len(labels)),
        row=labels.positions[:, 0],
        col=labels.positions[:, 1],
        plot=POINT,
        pitch=POINT,
        treatment=treatment,
        replicate=coded(blocking.replicate, labels.codes(blocking.replicate)),
        factors=factors if len(factors) > 1 else (),
    )
    seen = found_design(harvest, {}, randomized_by_us=False)
    if seen.balanced_lines:
        return {"design": "row_column"}, blocking.factors, BALANCED_LINES
    keys, order = design_keys(harvest, seen.strata) or ({}, [])
    if seen.possible or not (seen.taken and keys) or (blocking.plot and "strata" in keys):
        return None
    return keys, order, "; ".join(sign.evidence for sign in seen.taken)


def _may_have_subsamples(labels: PlotLabels, blocking: PlotGrouping) -> bool:
    """Say whether a treatment's lines in a replicate lie together, with no plot to mark them."""
    unit = [*blocking.replicate, *blocking.factors]
    if blocking.plot or not blocking.replicate or np.median(labels.sizes(unit)) < 2:
        return False
    # Lines at one place are read as subsamples, and those at scattered places are plots.
    return not labels.places or labels.share_beside_their_like(unit) > 0.9


def _unquoted(strata: list[list[str]]) -> str:
    return "[" + ", ".join(f"[{', '.join(unit)}]" for unit in strata) + "]"


def write_direction(found: Guess) -> None:
    """Take low values to be good, where the trait is a score of disease, lodging or damage."""
    if matching([trait := found.columns.get("value", "")], _HARMS):
        doubt = f"'{trait}' seems to measure harm. If high values are good, give higher"
        found.suppose("comparison.better", "lower", doubt)

"""What a fit's status can say, and when."""

from fairfield.field import Field
from fairfield.models.formulas import NUGGET
from fairfield.models.variogram import Variogram

MEANINGS = {
    "ok": "The fit converged inside its bounds.",
    "given": "Every parameter was given.",
    "pure_nugget": "No spatial structure: the units vary independently.",
    "no_better_than_nugget": "The structure explains no more than chance would (AIC).",
    "nugget_at_bound": "The nugget came out as 0.",
    "partial_sill_at_bound": "A structure came out with no variance.",
    "length_at_bound": "The data set no limit to a length, so it stands at a bound of the search.",
    "ratio_at_bound": "The anisotropy is as strong as the search allows; try a zonal structure.",
    "shape_at_bound": "The smoothness or exponent stands at a bound of the search.",
    "range_beyond_field": "A range is longer than the field, so its sill is an extrapolation.",
    "range_below_spacing": "A range is below the spacing, so it is hard to tell from a nugget.",
    "no_positive_length": "Shortening by the unit's side left no length; it counts as nugget.",
    "too_few_lags": "There are no more lags than parameters, so other values fit as well.",
    "not_converged": "The search stopped before it converged.",
    "reml_for_want_of_a_sill": "A model with no sill has no full likelihood, so REML was used.",
    "singular": "The model is too smooth to give these data a likelihood; add a nugget.",
}


def range_flags(model: Variogram, field: Field) -> list[str]:
    """What the ranges of a point model say when set against the field."""
    used = [each for each in model.structures if each.partial_sill > 0]
    if not used:
        return ["pure_nugget"]
    ranges = [each.effective_range for each in used if each.has_sill and each.model != NUGGET]
    beyond = any(reach > max(field.extent.width, field.extent.height) for reach in ranges)
    below = any(reach < field.spacing for reach in ranges)
    return ["range_beyond_field"] * beyond + ["range_below_spacing"] * below


def status_of(flags: list[str], fitted: bool) -> str:
    """The flags in the order of ``MEANINGS``, or the word for there being none."""
    if "pure_nugget" in flags:
        flags = [f for f in flags if f not in ("no_better_than_nugget", "partial_sill_at_bound")]
    ordered = sorted(set(flags), key=list(MEANINGS).index)
    return ", ".join(ordered) or ("ok" if fitted else "given")

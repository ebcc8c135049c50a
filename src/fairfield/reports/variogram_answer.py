"""The variogram, the variance at each support and Smith's b, as numbers and in words."""

import math
from dataclasses import dataclass

from fairfield.geostatistics.fitting.status import Flag
from fairfield.geostatistics.models.formulas import FORMULAS, NUGGET
from fairfield.geostatistics.models.hypothesis import LADDER
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.plot_size.spatial_variation import SpatialVariation, SupportVariance
from fairfield.shared.errors import Outcome, listed
from fairfield.shared.field import Field
from fairfield.shared.words import fixed, number, size
from fairfield.storage.tables import Tables

_MOST_TOLD = 4
# These models are known by their length, and the others by the distance to 95% of their sill.
_LENGTHS = {"spherical": "a range", "michaelis_menten": "a half-sill distance"}
_NAMES = {"gaussian": "Gaussian", "matern": "Matérn", "michaelis_menten": "Michaelis-Menten"}
_NAMES |= {"nugget along x": "columns", "nugget along y": "rows"}


@dataclass(frozen=True)
class VariogramAnswer:
    """How the values vary in space and with their support. ``str()`` is the report's headline.

    Attributes:
        hypothesis: The one that is described. On a grid it is the best single model, and the
            variances come from `combined`, which is more flexible.
        model: Its point model.
        nugget_share: Of its sill, at the support of the data. If the data do not reach a sill, it
            is the share of the variance among units.
        effective_range: The distance at which it reaches 95% of its sill, where that is longest.
        angle: The direction in which patches are longest, in degrees anticlockwise from x. None
            if the data show no such direction.
        supports: The unit, and then each support that was asked for. Each has ``width``,
            ``height``, ``variance`` with its limits ``lower`` and ``upper``,
            ``variance_observed``, ``variance_classical`` and ``model_only``.
        b_observed: Smith's b from the blocks of a grid; else None.
        b_predicted: Smith's b from `combined`; None if the extent is too small to give it.
        status: ``ok``, or ``doubtful`` with the cause at the start of the headline.
    """

    hypothesis: str
    model: Variogram
    nugget_share: float
    effective_range: float
    angle: float | None
    supports: tuple[SupportVariance, ...]
    b_observed: float | None
    b_predicted: float | None
    status: str
    headline: str

    def __str__(self) -> str:
        return self.headline


def variogram_answer(tables: Tables) -> VariogramAnswer:
    result = SpatialVariation.from_tables(tables)
    fit, doubt = result.fit, result.doubt
    observed, predicted = (None if math.isnan(b) else b for b in map(result.b, (True, False)))
    told = [f"Do not rely on this yet. {doubt}" if doubt else ""]
    if covariates := list(dict.fromkeys(term.partition(": ")[0] for term in tables.drift_terms)):
        told.append(f"The fit of {listed(covariates, 4)} was taken out first.")
    told += [_the_model(result), _the_variances(result), _smiths_b(result)]
    return VariogramAnswer(
        hypothesis=fit.basis,
        model=result.model,
        nugget_share=result.nugget_share,
        effective_range=result.model.effective_range,
        angle=_angle(result),
        supports=tuple(result.variances),
        b_observed=observed,
        b_predicted=predicted,
        status=str(Outcome.DOUBTFUL if doubt else Outcome.OK),
        headline=" ".join(filter(None, told)),
    )


def model_in_words(model: str) -> str:
    """
    >>> model_in_words("gaussian + nugget along y")
    'Gaussian + rows'
    """
    return " + ".join(_NAMES.get(term, term) for term in model.split(" + "))


def _angle(result: SpatialVariation) -> float | None:
    fit = result.fit
    if (
        result.is_structureless
        or result.is_a_transect
        or fit.model == LADDER
        or Flag.NO_CLEAR_DIRECTION in fit.flags
    ):
        return None
    directed = [each for each in result.model.structures if not each.isotropic]
    main = max(directed, key=lambda each: each.partial_sill, default=None)
    return main.long_axis_first.angle % 180 if main and main.partial_sill else None


def _the_model(result: SpatialVariation) -> str:
    fit, told = result.fit, _the_scale(result.field)
    whole = "sill" if result.sill_is_seen else "variance"
    nugget = f"The nugget is {result.nugget_share:.0%} of the {whole}."
    if result.field.layout == "areas" and not result.model.nugget:
        nugget = "Polygons show neither a nugget nor the smoothness, so these are assumed."
    if result.is_structureless:
        told.append("Near values are no more alike than distant ones.")
    elif fit.model == LADDER:
        told += ["The model is the ladder, whose lengths are preset, so it gives no range.", nugget]
    else:
        told += [_the_structures(result), nugget, _the_direction(result), _the_trust(result)]
    if Flag.PREFERENTIAL_SAMPLES in fit.flags:
        allows = "allows for that in part" if fit.by_likelihood else "does not allow for that"
        told.append(f"The samples crowd where values are high or low, and the fit {allows}.")
    return " ".join(filter(None, told))


def _the_scale(field: Field) -> list[str]:
    told = [f"All figures are of {field.value_label}."] if field.transform.changes_values else []
    if field.seasons > 1:
        told.append("The seasons are pooled, each in percent of its own mean.")
    if field.trend != "none":
        told.append(f"A trend ({field.trend.replace('_', ' ')}) was taken out first.")
    return told


def _the_structures(result: SpatialVariation) -> str:
    field, fit = result.field, result.fit
    terms = [_structure_in_words(s, field) for s in result.model.structures if s.partial_sill]
    # Between units with an area, the variogram has a longer range than the point model.
    subject = "point model" if field.unit.area else "variogram"
    if result.has_a_single_model:
        subject = f"best single {subject}"
    elif not fit.parameters:
        subject += f" of `{fit.basis}`" + (", one of those given," if result.has_rivals else "")
    if len(terms) == 1:
        return f"The {subject} is {terms[0]}."
    return f"The {subject} has {len(terms)} structures: {'; '.join(terms)}."


def _the_direction(result: SpatialVariation) -> str:
    if result.is_a_transect:
        return "The data lie on a line, and say nothing of other directions."
    if Flag.NO_CLEAR_DIRECTION in result.fit.flags:
        return "Its direction may be due to chance."
    if not all(each.isotropic for each in result.model.structures if each.partial_sill):
        return ""
    return "No direction stands out." if result.tests_a_direction else "No direction was fitted."


def _the_trust(result: SpatialVariation) -> str:
    if result.is_weak and result.field.gridded:
        return "This structure is so weak that it may be due to chance."
    rough = "The field spans few ranges, so the range and the sill are rough."
    return rough if result.spans_few_ranges else ""


def _structure_in_words(structure: Structure, field: Field) -> str:
    if structure.model == NUGGET:
        return f"an effect of each {'column' if structure.along == 'x' else 'row'}"
    formula, name = FORMULAS[structure.model], model_in_words(structure.model)
    if formula.shape:
        name += f" ({formula.shape.name} {number(structure.shape, 2)})"
    if structure.along:
        name += f" along {structure.along} only"
    own = structure if structure.along else structure.long_axis_first
    direction = f"{own.angle % 180:.0f}° from x"
    if not own.has_sill:
        slowest = f", and rises most slowly at {direction}" if own.ratio != 1 else ""
        return f"{name}, with no sill and no range{slowest}"
    kind = _LENGTHS.get(own.model, "a 95% range")
    longest = own.length if own.model in _LENGTHS else own.effective_range
    along, across = (_distance(each, field) for each in (longest, longest * own.ratio))
    if own.ratio == 1:
        return f"{name}, with {kind} of {along}"
    if longest * own.ratio < field.extent.diagonal < longest / 2:
        return f"{name}, in bands at {direction}, with {kind} of {across} across them"
    return f"{name}, with {kind} of {along} at {direction} and {across} across that"


def _distance(length: float, field: Field) -> str:
    words = f"{number(length)} {field.length_unit}".strip()
    beyond = field.observations and length > max(field.extent.width, field.extent.height)
    return f"{words} (beyond the data, so from the model alone)" if beyond else words


def _the_variances(result: SpatialVariation) -> str:
    field, (unit, *others) = result.field, result.variances
    label = "points" if not field.unit.area else f"units of {_size(unit, field)}"
    if field.layout == "areas":
        label = f"squares of {_size(unit, field)}, the polygons' median area"
    told = [f"The variance is {number(unit.variance)} among {label}."]
    if result.is_structureless and not field.unit.area and field.observations:
        return told[0]
    told += [_of_a_support(each, field) for each in others[:_MOST_TOLD]]
    if others[_MOST_TOLD:]:
        told.append(f"The table `supports` has {len(others) - _MOST_TOLD} more.")
    return " ".join(told)


def _of_a_support(own: SupportVariance, field: Field) -> str:
    if own.variance is None:
        if own.support.area:
            return f"{_size(own, field)} does not fit in the area."
        return "Points have no finite variance, since the nugget belongs to an area."
    if own.support.holds(field.extent):
        return f"{_size(own, field)} is the whole area."
    notes = [f"1/n gives {number(own.variance_classical)}"] if own.variance_classical else []
    notes += ["from the model alone"] if own.model_only else []
    besides = f" ({'; '.join(notes)})" if notes else ""
    return f"At {_size(own, field)} it is {number(own.variance)}{besides}."


def _size(own: SupportVariance, field: Field) -> str:
    return size(own.width, own.height, field.length_unit)


def _smiths_b(result: SpatialVariation) -> str:
    observed, predicted, field = result.b(True), result.b(False), result.field
    if not math.isnan(observed):
        return f"Smith's b is {fixed(observed)} as observed, and {fixed(predicted)} as predicted."
    if math.isnan(predicted):
        return "There are too few sizes with a variance to give Smith's b."
    step = size(field.step.width, field.step.height, field.length_unit)
    return f"Smith's b is {fixed(predicted)} for plots from {step} up, from the model alone."

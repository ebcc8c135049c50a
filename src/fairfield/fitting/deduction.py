"""From one hypothesis and the evidence to a point model."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fairfield.arrays import Floats
from fairfield.config.hypotheses import LADDER, Hypothesis
from fairfield.field import Field
from fairfield.fitting.combined import Combiner
from fairfield.fitting.evidence import Evidence
from fairfield.fitting.least_squares import Semivariances, fit_least_squares
from fairfield.fitting.maximum_likelihood import fit_likelihood
from fairfield.fitting.template import Estimate, Template
from fairfield.geometry import POINT, Rectangle
from fairfield.grids.units import as_grid
from fairfield.models.formulas import FORMULAS, NUGGET
from fairfield.models.variogram import Variogram
from fairfield.support.same_type import at_point, sill_share


@dataclass(frozen=True)
class Deduced:
    """``at_unit`` is the same-type model at the unit's support, if the way led through one."""

    model: Variogram
    fit: str
    parameters: int = 0
    flags: tuple[str, ...] = ()
    at_unit: Variogram | None = None
    log_likelihood: float = math.nan


def deduce(hypothesis: Hypothesis, evidence: Evidence, fit: str, auxiliary: str) -> Deduced:
    """``fit`` is the method where the hypothesis names none; ``auxiliary`` is the method for F."""
    if hypothesis.model == LADDER:
        return _of_rungs(evidence, evidence.ladder_sills, LADDER)
    unit = evidence.field.unit
    sized = any(t.partial_sill is not None or t.length is not None for t in hypothesis.terms)
    through_unit = hypothesis.deduction == "approximate" or sized
    if hypothesis.support == "point" or unit == POINT or not through_unit:
        return _fitted(hypothesis, evidence, unit, hypothesis.fit or fit)
    seen = _fitted(hypothesis, evidence, POINT, hypothesis.fit or fit)
    if hypothesis.deduction == "approximate":
        model, flags = _by_rule(seen.model, unit, hypothesis.shorten, auxiliary)
    else:
        model, flags = matching_point_model(seen.model, evidence.field)
    return replace(seen, model=model, flags=(*seen.flags, *flags), at_unit=seen.model)


def pooled(evidence: Evidence) -> Deduced:
    """The ladder, pooled with the block variances of a grid."""
    combiner = Combiner(evidence.ladder, evidence.outline)
    sills = combiner.fit(as_grid(evidence.observations), evidence.ladder_sills)
    return _of_rungs(evidence, sills, "pooled")


def _of_rungs(evidence: Evidence, sills: Floats, fit: str) -> Deduced:
    return Deduced(evidence.ladder.model(sills), fit, int(np.count_nonzero(sills)))


def _fitted(hypothesis: Hypothesis, evidence: Evidence, support: Rectangle, fit: str) -> Deduced:
    """The model that matches the data once it is regularized over ``support``."""
    template = Template(hypothesis, evidence.field)
    if not template.count:
        return Deduced(template.model(np.empty(0), template.fixed_sills), "none")
    # An oblong support, or a direction in the model, makes γ depend on more than distance.
    by_distance = support == POINT and not any(t.geometric or t.along for t in hypothesis.terms)
    criterion = "wls" if fit in ("ml", "reml") else fit
    if by_distance:
        data = Semivariances.of_bins(evidence.bins, support)
    else:
        data = Semivariances.of_map(evidence.cells[evidence.cells.in_fit], support)
        if criterion == "wls" and not evidence.field.gridded:
            data = data.for_few_pairs()
    flags = ["too_few_lags"] if len(data.gamma) <= template.count else []
    estimate = fit_least_squares(template, data, criterion)
    log_likelihood = math.nan
    if fit in ("ml", "reml"):
        flags = []
        if fit == "ml" and not template.model(*estimate[:2]).has_sill:
            fit, flags = "reml", ["reml_for_want_of_a_sill"]
        likelihood = evidence.at_unit if support == evidence.field.unit else evidence.at_points
        estimate = fit_likelihood(template, likelihood, estimate, fit == "reml")
        if score := likelihood.score(template.model(*estimate[:2]), fit == "reml"):
            log_likelihood = score.log_likelihood
    flags += _trouble(template, estimate)
    model = template.model(estimate.theta, estimate.sills)
    return Deduced(model, fit, template.count, tuple(flags), None, log_likelihood)


def _trouble(template: Template, estimate: Estimate) -> list[str]:
    bounds = [f"{name}_at_bound" for name in template.at_bounds(estimate.theta, estimate.sills)]
    return bounds if estimate.converged else ["not_converged", *bounds]


def _by_rule(
    seen: Variogram, unit: Rectangle, shorten: str, auxiliary: str
) -> tuple[Variogram, list[str]]:
    """A structure that is left no length becomes its own limit: part of the nugget."""
    points = [(each, at_point(each, unit, shorten, auxiliary)) for each in seen.structures]
    lost = [each.partial_sill for each, point in points if point is None]
    model = Variogram.of([p for _, p in points if p], seen.nugget + sum(lost), unit.area)
    return model, ["no_positive_length"] if any(lost) else []


def matching_point_model(seen: Variogram, field: Field) -> tuple[Variogram, list[str]]:
    """The point model whose regularization best matches a variogram given at the unit's support.

    The nugget and each structure's sill at the unit are kept as they are; the lengths adjust.
    """
    unit, structures, flags = field.unit, [], []
    for each in seen.structures:
        if each.model == NUGGET or each.partial_sill == 0:
            structures.append(each)
            continue
        reach = each.effective_range if each.has_sill else field.extent.diagonal
        steps = np.geomspace(1, max(4, 2 * reach / min(unit.width, unit.height)), 12).round()
        dx, dy = (np.outer(steps, way).ravel() for way in ([1, 0, 1, 1], [0, 1, 1, -1]))
        dx, dy = dx * unit.width, dy * unit.height
        keep = each.distance(dx, dy) > 0
        dx, dy = dx[keep], dy[keep]
        curve = Semivariances(dx, dy, np.ones(len(dx)), each.gamma(dx, dy), unit)
        keys: dict = {"model": each.model, "nugget": 0, "along": each.along}
        keys |= {"ratio": each.ratio, "angle": each.angle} if each.ratio != 1 else {}
        if extra := FORMULAS[each.model].shape:
            keys[extra.name] = each.shape
        keys |= {} if each.has_sill else {"length": each.length}
        wide = Rectangle(*(max(side, reach) for side in (field.extent.width, field.extent.height)))
        template = Template(
            Hypothesis(**keys), replace(field, extent=wide, layout="none", step=unit)
        )
        estimate = fit_least_squares(template, curve, "ols")
        point = template.model(estimate.theta, estimate.sills).structures[0]
        if each.has_sill:
            point = replace(point, partial_sill=each.partial_sill / sill_share(point, unit))
        structures.append(point)
        flags += _trouble(template, estimate)
    return Variogram.of(structures, seen.nugget, unit.area), flags

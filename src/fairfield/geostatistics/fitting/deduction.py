"""The deconvolution of one hypothesis: from the data to a point model."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fairfield.geostatistics.fitting.combined import Combiner
from fairfield.geostatistics.fitting.evidence import Evidence
from fairfield.geostatistics.fitting.least_squares import Semivariances, fit_least_squares
from fairfield.geostatistics.fitting.likelihood import Errors, Likelihood
from fairfield.geostatistics.fitting.maximum_likelihood import fit_likelihood
from fairfield.geostatistics.fitting.parameters import FreeParameters, Solution
from fairfield.geostatistics.fitting.status import Flag
from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.hypothesis import AUTO, LADDER, StructureSpec, VariogramSpec
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.same_type import at_point, sill_share
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field
from fairfield.shared.geometry import POINT, Rectangle

_FEWEST_FOR_REML = 10
_SMALL_NUGGET = 0.1


@dataclass(frozen=True)
class Deduced:
    """A point model, and how it was obtained.

    ``at_unit`` is the same-type model at the unit's support, if the way led through one.
    ``errors`` are the sources' variances of measurement error, if any were estimated.
    """

    model: Variogram
    fit: str
    parameters: int = 0
    flags: tuple[Flag, ...] = ()
    at_unit: Variogram | None = None
    log_likelihood: float = math.nan
    errors: Errors = ()


def deduce(
    hypothesis: VariogramSpec, evidence: Evidence, auxiliary: str, thorough: bool = True
) -> Deduced:
    """Fit a hypothesis, and deduce its point model. ``auxiliary`` is the method for F.

    A likelihood that the hypothesis asks for is searched from several starts if ``thorough``.
    """
    if hypothesis.is_ladder:
        return _of_rungs(evidence, evidence.ladder_sills, LADDER)
    unit = evidence.sources.rows[0].unit
    sized = any(t.partial_sill is not None or t.length is not None for t in hypothesis.terms)
    through_unit = hypothesis.deduction == "approximate" or sized
    if hypothesis.support == "point" or unit == POINT or not through_unit:
        return _fitted(hypothesis, evidence, unit, thorough)
    if evidence.sources.unequal:
        return _given_at_the_unit(hypothesis, evidence, auxiliary)
    return _through_the_unit(
        _fitted(hypothesis, evidence, POINT, thorough), hypothesis, evidence, auxiliary
    )


def _given_at_the_unit(hypothesis: VariogramSpec, evidence: Evidence, auxiliary: str) -> Deduced:
    """Deduce the point model of a variogram that is given in full, for the first source."""
    unknowns = FreeParameters(hypothesis, evidence.field)
    if unknowns.count:
        raise InputError(
            "samples on unequal supports can only be fitted with a point model. Give each of the "
            "`hypotheses` that fixes a sill or a length `support: point`, and `deduction: exact`."
        )
    given = Deduced(unknowns.model(np.empty(0), unknowns.fixed_sills), "none")
    point = _through_the_unit(given, hypothesis, evidence, auxiliary)
    terms = (
        StructureSpec(s.model, s.partial_sill, s.length, True, s.ratio, s.angle, s.along, s.shape)
        for s in point.model.structures
    )
    found = _of_unequal_supports(VariogramSpec(tuple(terms), point.model.nugget), evidence)
    return replace(found, flags=point.flags, at_unit=point.at_unit)


def _through_the_unit(
    seen: Deduced, hypothesis: VariogramSpec, evidence: Evidence, auxiliary: str
) -> Deduced:
    unit = evidence.field.unit
    if hypothesis.deduction == "approximate":
        model, flags = _by_rule(seen.model, unit, hypothesis.shorten, auxiliary)
    else:
        model, flags = matching_point_model(seen.model, evidence.field)
    return replace(seen, model=model, flags=(*seen.flags, *flags), at_unit=seen.model)


def pooled(evidence: Evidence) -> Deduced:
    """Fit the ladder, pooled with the block variances of a grid."""
    combiner = Combiner(evidence.ladder, evidence.domain)
    sills = combiner.fit(evidence.empirical.blocks, evidence.ladder_sills)
    return _of_rungs(evidence, sills, "pooled")


def _of_rungs(evidence: Evidence, sills: Floats, fit: str) -> Deduced:
    return Deduced(
        less_known_errors(evidence.ladder.model(sills), evidence), fit, int(np.count_nonzero(sills))
    )


def _fitted(
    hypothesis: VariogramSpec, evidence: Evidence, support: Rectangle, thorough: bool
) -> Deduced:
    """Fit the model that matches the data once it is regularized over ``support``."""
    if evidence.sources.unequal:
        return _of_unequal_supports(hypothesis, evidence)
    unknowns, fit = FreeParameters(hypothesis, evidence.field), hypothesis.fit
    if not unknowns.count:
        return Deduced(unknowns.model(np.empty(0), unknowns.fixed_sills), "none")
    criterion = "wls" if fit in (AUTO, "ml", "reml") else fit
    data = _semivariances(hypothesis, evidence, support, criterion)
    flags = [Flag.TOO_FEW_LAGS] if len(data.gamma) <= unknowns.count else []
    estimate = fit_least_squares(unknowns, data, criterion)
    if fit == AUTO:
        fit = "reml" if _needs_the_likelihood(hypothesis, unknowns, estimate, evidence) else "wls"
        # The likelihood of a spherical model has many local maxima.
        thorough = unknowns.is_compact
    log_likelihood = math.nan
    if fit in ("ml", "reml"):
        flags = []
        if fit == "ml" and not unknowns.model(*estimate[:2]).has_sill:
            fit, flags = "reml", [Flag.REML_FOR_WANT_OF_A_SILL]
        likelihood = evidence.likelihood(support, quick=not (thorough or evidence.preferential))
        restricted = fit == "reml"
        estimate = fit_likelihood(unknowns, likelihood, estimate, restricted, thorough)
        if score := evidence.likelihood(support).score(unknowns.model(*estimate[:2]), restricted):
            log_likelihood = score.log_likelihood
    flags += _fit_flags(unknowns, estimate)
    model = unknowns.model(estimate.theta, estimate.sills)
    if hypothesis.nugget is None and fit not in ("ml", "reml"):
        model = less_known_errors(model, evidence)
    return Deduced(model, fit, unknowns.count, tuple(flags), None, log_likelihood)


def less_known_errors(model: Variogram, evidence: Evidence) -> Variogram:
    """Correct the nugget of plain differences, which holds the observations' own errors."""
    sources = evidence.sources
    if not sources.has_errors:
        return model
    own = max(model.nugget - sources.errors(evidence.sample).mean(), 0.0)
    return replace(model, nugget=own + sources.in_nugget)


def by_reml_alone(hypothesis: VariogramSpec, likelihood: Likelihood, field: Field) -> Deduced:
    """Fit with no empirical variogram. Only so has each pair the semivariance of its supports."""
    sources, nugget_area = likelihood.sources, likelihood.sources.rows[0].unit.area
    if hypothesis.nugget is None or not nugget_area:
        nugget_area = sources.nugget_area
    if hypothesis.nugget is None and not sources.finest and hypothesis.terms:
        # Polygons alone cannot tell a nugget from a short range.
        hypothesis = replace(hypothesis, nugget=0.0)
    unknowns = FreeParameters(hypothesis, field, nugget_area)
    if not (unknowns.count or sources.with_open_errors):
        return Deduced(unknowns.model(np.empty(0), unknowns.fixed_sills), "none")
    estimate = fit_likelihood(unknowns, likelihood, None, restricted=True, thorough=False)
    model, flags = unknowns.model(*estimate[:2]), _fit_flags(unknowns, estimate)
    if hypothesis.fit not in (AUTO, "reml") and unknowns.count:
        flags.append(Flag.REML_FOR_UNEQUAL_SUPPORTS)
    count = unknowns.count + int(np.count_nonzero(estimate.errors))
    return Deduced(model, "reml" if count else "none", count, tuple(flags), errors=estimate.errors)


def _of_unequal_supports(hypothesis: VariogramSpec, evidence: Evidence) -> Deduced:
    field = evidence.field
    found = by_reml_alone(hypothesis, evidence.likelihood(field.unit, quick=True), field)
    score = evidence.at_unit.score(found.model, True, found.errors) if found.parameters else None
    return replace(found, log_likelihood=score.log_likelihood) if score else found


def _semivariances(
    hypothesis: VariogramSpec, evidence: Evidence, support: Rectangle, criterion: str
) -> Semivariances:
    """Return what least squares fits: the distance bins, or else the variogram map."""
    # An oblong support, or a direction in the model, makes γ depend on more than distance.
    if support == POINT and not any(term.geometric or term.along for term in hypothesis.terms):
        return Semivariances.of_bins(evidence.empirical.bins, support)
    data = evidence.cells_in_fit
    data = data if support == data.support else replace(data, support=support)
    return data.for_few_pairs() if criterion == "wls" and not evidence.field.gridded else data


def _needs_the_likelihood(
    hypothesis: VariogramSpec, unknowns: FreeParameters, estimate: Solution, evidence: Evidence
) -> bool:
    """Say whether this least-squares fit is one of those that fail on scattered points."""
    field = evidence.field
    if evidence.needs_reml and len(evidence.sample) >= _FEWEST_FOR_REML:
        return True
    if not field.scattered:
        return False
    bounds = set(unknowns.at_bounds(estimate.theta, estimate.sills))
    ran_away = not estimate.converged or bool(bounds & {"length", "shape"})
    # Kriging with a smooth model depends on a nugget that may be too small for bins to show.
    smooth = unknowns.is_smooth and hypothesis.nugget is None
    unresolved = smooth and _has_a_small_nugget(estimate, evidence)
    fails = ran_away or unresolved or hypothesis.fits_a_direction or evidence.preferential
    return fails and len(evidence.sample) >= _FEWEST_FOR_REML


def _has_a_small_nugget(estimate: Solution, evidence: Evidence) -> bool:
    """Judge by the first bin too, since long lags can pull a fit far above it."""
    nearest = evidence.empirical.bins["gamma"].iloc[0]
    return min(estimate.sills[0], nearest) < _SMALL_NUGGET * evidence.field.variance


def _fit_flags(unknowns: FreeParameters, estimate: Solution) -> list[Flag]:
    names = unknowns.at_bounds(estimate.theta, estimate.sills)
    bounds = [Flag(f"{name}_at_bound") for name in names]
    return bounds if estimate.converged else [Flag.NOT_CONVERGED, *bounds]


def _by_rule(
    seen: Variogram, unit: Rectangle, shorten: str, auxiliary: str
) -> tuple[Variogram, list[Flag]]:
    """Deduce a point model by the papers' rule. A structure left no length joins the nugget."""
    points = [(each, at_point(each, unit, shorten, auxiliary)) for each in seen.structures]
    lost = [each.partial_sill for each, point in points if point is None]
    model = Variogram.of([p for _, p in points if p], seen.nugget + sum(lost), unit.area)
    return model, [Flag.NO_POSITIVE_LENGTH] if any(lost) else []


def matching_point_model(seen: Variogram, field: Field) -> tuple[Variogram, list[Flag]]:
    """Find the point model whose regularization best matches a variogram at the unit's support.

    The nugget and each structure's sill at the unit are kept as they are; the lengths adjust.
    """
    unit, structures, flags = field.unit, [], []
    for each in seen.structures:
        if each.model == NUGGET or each.partial_sill == 0:
            structures.append(each)
            continue
        longest_range = each.effective_range if each.has_sill else field.extent.diagonal
        steps = np.geomspace(
            1, max(4, 2 * longest_range / min(unit.width, unit.height)), 12
        ).round()
        dx, dy = (np.outer(steps, way).ravel() for way in ([1, 0, 1, 1], [0, 1, 1, -1]))
        dx, dy = dx * unit.width, dy * unit.height
        keep = each.distance(dx, dy) > 0
        dx, dy = dx[keep], dy[keep]
        curve = Semivariances(dx, dy, np.ones(len(dx)), each.gamma(dx, dy), unit)
        length = None if each.has_sill else each.length
        term = StructureSpec(each.model, length=length, along=each.along, shape=each.shape)
        if each.ratio != 1:
            term = replace(term, geometric=True, ratio=each.ratio, angle=each.angle)
        wide = Rectangle(
            *(max(side, longest_range) for side in (field.extent.width, field.extent.height))
        )
        unknowns = FreeParameters(
            VariogramSpec((term,), nugget=0), replace(field, extent=wide, observations=0, step=unit)
        )
        estimate = fit_least_squares(unknowns, curve, "ols")
        point = unknowns.model(estimate.theta, estimate.sills).structures[0]
        if each.has_sill:
            point = replace(point, partial_sill=each.partial_sill / sill_share(point, unit))
        structures.append(point)
        flags += _fit_flags(unknowns, estimate)
    return Variogram.of(structures, seen.nugget, unit.area), flags

"""The chance to exceed a threshold at each place, and the share of the area and of zones that does.

The chances are exact under each of some variograms that the samples allow, and are averaged over
them. A share is the mean of the chances. Its limits are those of conditional realizations.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from fairfield.geostatistics.conditional.variograms import Estimated, plausible_variograms
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.sources import outlines_in
from fairfield.shared.arrays import Floats
from fairfield.shared.long_tasks import LongTask
from fairfield.shared.seeds import generator
from fairfield.shared.threads import one_blas_thread
from fairfield.surveys.latent_scores import on_normal_scores
from fairfield.surveys.map_model import MapModel
from fairfield.surveys.map_targets import MapTargets
from fairfield.surveys.other_supports import on_other_supports
from fairfield.surveys.realized_shares import RealizedShares
from fairfield.surveys.zone_members import ZoneMembers

REALIZATIONS = 400
# Many samples leave little doubt in the variogram, and each variogram then takes long.
_VARIOGRAMS, _VARIOGRAMS_OF_MANY, _MANY_SAMPLES = 20, 8, 500
_LEVELS, _VARIOGRAMS_OF_A_CURVE = 40, 4
SHARE_TYPES = {"threshold": float, "zone": "str"} | dict.fromkeys(
    ("share", "lower", "upper"), float
)
SHARE_TYPES |= {"places": "int64"}
CURVE_TYPES = dict.fromkeys(("width", "height", "threshold", "share", "lower", "upper"), float)


class Exceedance(NamedTuple):
    """The ``chances`` by [threshold, target], and the tables of ``shares`` and of their ``curves``.

    The distribution was either that of the samples, ``by_rank``, or else taken to be normal.
    """

    chances: Floats
    shares: pd.DataFrame
    curves: pd.DataFrame
    variograms: int
    by_rank: bool


def exceedance(
    targets: MapTargets,
    thresholds: Sequence[float],
    zones: pd.DataFrame,
    estimated: Estimated,
    seed: int,
) -> Exceedance:
    """Find how much of the targets exceeds each threshold. ``zones`` has a name and an outline."""
    members = ZoneMembers.of(targets.supports, outlines_in(zones))
    levels = _levels(targets.model.measured, thresholds)
    with one_blas_thread():
        if _can_take_normal_scores(targets, estimated):
            targets = targets.under(on_normal_scores(targets.model))
        variograms = _plausible_variograms(targets.model, estimated, seed)
        chances, of_zones, of_levels = _judged(
            targets, variograms, members, thresholds, levels, seed
        )
        some = variograms[:: -(-len(variograms) // _VARIOGRAMS_OF_A_CURVE)]
        curves = [_curve(other, some, levels) for other in on_other_supports(targets)]
    confidence, block = targets.model.confidence, targets.supports.unit
    shares = _with_limits(members.shares(chances), of_zones, confidence).assign(
        threshold=np.repeat(thresholds, len(zones) + 1),
        zone=["", *zones.zone] * len(thresholds),
        places=np.tile(members.counts, len(thresholds)),
    )
    shares.loc[shares.places == 0, ["share", "lower", "upper"]] = np.nan
    own = _with_limits(of_levels.mean(axis=0), of_levels, confidence).assign(threshold=levels)
    own = own.assign(width=block.width, height=block.height) if block else own
    return Exceedance(
        chances,
        shares[list(SHARE_TYPES)].astype(SHARE_TYPES),
        pd.concat([own, *curves], ignore_index=True).reindex(columns=list(CURVE_TYPES)),
        len(variograms),
        targets.model.scale.by_rank,
    )


def _judged(
    targets: MapTargets,
    variograms: list[Variogram],
    members: ZoneMembers,
    thresholds: Sequence[float],
    levels: Floats,
    seed: int,
) -> tuple[Floats, Floats, Floats]:
    """Return the chances, and each realization's shares: by [threshold, zone], and by level."""
    realized = RealizedShares(targets, members, np.append(thresholds, levels), seed)
    chances, of_zones, of_levels = np.zeros((len(thresholds), len(targets.supports))), [], []
    of_polygons, each = targets.variances_within_polygons(), REALIZATIONS // len(variograms)
    progress = LongTask(REALIZATIONS, "realizations")
    for number, variogram in enumerate(variograms):
        own = _under(targets, variogram)
        within = own.variances_within_blocks()
        within[own.supports.is_drawn] = of_polygons
        chances += _chances(own, thresholds, within) / len(variograms)
        for shares in realized.draw(own, within, range(number * each, (number + 1) * each)):
            of_zones.append(shares[: len(thresholds)].astype("float32"))
            of_levels.append(shares[len(thresholds) :, 0].copy())
            progress.advance(1)
    return chances.clip(0, 1).round(12), np.array(of_zones), np.array(of_levels)


def _under(targets: MapTargets, variogram: Variogram) -> MapTargets:
    return targets.under(targets.model.under(variogram, targets.model.errors))


def _chances(targets: MapTargets, levels: Iterable[float], within: Floats) -> Floats:
    """Return the chances by [level, target]. Those of a target that is known are 0 or 1."""
    model = targets.model
    kriged = targets.as_sampled(model.kriger.predict(targets.supports, targets.terms))
    excess = np.array([kriged.estimates - model.scale.cut(level, within) for level in levels])
    errors = np.sqrt(kriged.variances)
    return np.where(errors > 0, ndtr(excess / np.where(errors > 0, errors, 1.0)), excess > 0)


def _levels(measured: Floats, thresholds: Sequence[float]) -> Floats:
    """Return the thresholds of the curves: over nearly all samples, and those asked for."""
    low, asked = measured.min(), np.clip(thresholds, measured.min(), measured.max())
    high = max(np.quantile(measured, 0.98), asked.max())
    return np.union1d(np.linspace(low, high if high > low else measured.max(), _LEVELS), asked)


def _can_take_normal_scores(targets: MapTargets, estimated: Estimated) -> bool:
    """Say whether the samples' own distribution can take the place of a normal one.

    It cannot where they are of unequal supports, or where the user has given their variances.
    """
    model = targets.model
    alike = model.stand_ins.samples.supports.unit is not None and not targets.are_finer_than_samples
    return alike and estimated.sills and not model.scale.by_rank


def _plausible_variograms(model: MapModel, estimated: Estimated, seed: int) -> list[Variogram]:
    if not (estimated.sills or estimated.lengths):
        return [model.model]
    count = _VARIOGRAMS_OF_MANY if len(model.observations) > _MANY_SAMPLES else _VARIOGRAMS
    evidence, draws = (model.likelihood(), model.errors, model.field), generator(seed, "variograms")
    return plausible_variograms(model.model, estimated, *evidence, count, draws)


def _with_limits(shares: Floats, realized: Floats, confidence: float) -> pd.DataFrame:
    """Tabulate some shares, with the limits from their values in each realization."""
    tail, shares = (1 - confidence) / 2, shares.ravel().clip(0, 1)
    lower, upper = (
        np.quantile(realized.reshape(len(realized), -1), [tail, 1 - tail], axis=0)
        .astype(float)
        .round(6)
    )
    limits = {"lower": np.minimum(lower, shares), "upper": np.maximum(upper, shares)}
    return pd.DataFrame({"share": shares} | limits)


def _curve(targets: MapTargets, variograms: list[Variogram], levels: Floats) -> pd.DataFrame:
    """Return the mean chance to exceed each level."""
    each = (_under(targets, variogram) for variogram in variograms)
    shares = [_chances(own, levels, own.variances_within_blocks()).mean(axis=1) for own in each]
    sides = {"width": targets.block.width, "height": targets.block.height}
    return pd.DataFrame(sides | {"threshold": levels, "share": np.mean(shares, axis=0)})

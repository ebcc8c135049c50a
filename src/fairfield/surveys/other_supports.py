"""A map's places on other supports, to show how the share above a threshold depends on that."""

import math

import numpy as np
from scipy.spatial import KDTree

from fairfield.geostatistics.support.nodes import nodes_of
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Integers
from fairfield.shared.geometry import Rectangle
from fairfield.shared.labels import COVARIATE
from fairfield.shared.lengths import round_length
from fairfield.surveys.map_targets import MapTargets

# Each larger block has this many times the side of the last, within these shares of the field's.
_GROWTH, _FIRST_SHARE, _LARGEST_SHARE = 4, 1 / 20, 1 / 3
_OTHERS, _PLACES = 2, 4000


def on_other_supports(targets: MapTargets) -> list[MapTargets]:
    """Return some targets as single samples and as larger blocks. Polygons have no others."""
    model, block = targets.model, targets.supports.unit
    if block is None:
        return []
    field_side = math.sqrt(model.field.extent.area)
    side = max(_GROWTH * math.sqrt(max(block.area, model.unit.area)), _FIRST_SHARE * field_side)
    sides = [own for own in (side, _GROWTH * side) if own <= _LARGEST_SHARE * field_side]
    others = [] if block == model.unit or model.sources.polygons[0] else [model.unit]
    others += [Rectangle(*[round_length(own)] * 2) for own in sides]
    some = np.random.default_rng(0).permutation(len(targets.supports))[:_PLACES]
    return [_on(targets, some, own) for own in others[:_OTHERS]]


def _on(targets: MapTargets, some: Integers, block: Rectangle) -> MapTargets:
    """Take the covariates all over each block from the nearest targets."""
    supports = Supports.alike(targets.supports.places[some], block)
    covariates = targets.table.filter(like=COVARIATE)
    if covariates.columns.empty or block.area <= targets.block.area:
        return MapTargets(targets.model, supports, covariates.iloc[some])
    nodes = nodes_of(supports)
    found = covariates.iloc[KDTree(targets.supports.places).query(nodes[["x", "y"]])[1]]
    found = found.set_axis(nodes.index)
    return MapTargets(
        targets.model, supports, found.groupby(nodes.position).mean(), nodes.join(found)
    )

"""A point model in the terms of gstat and of GSTools."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from fairfield.geostatistics.models.formulas import FORMULAS, NUGGET
from fairfield.geostatistics.models.structure import Structure

_GSTAT_NAMES = {"exponential": "Exp", "spherical": "Sph", "gaussian": "Gau", "matern": "Mat"}
_GSTAT_NAMES |= {"linear": "Pow", "power": "Pow", NUGGET: "Lin"}
_LEAST_GSTOOLS_SMOOTHNESS = 0.2


def gstat_call(nugget: float, structures: Sequence[Structure]) -> str:
    """Return R's call of `vgm` for a nugget and some structures."""
    if not structures:
        return f'vgm({nugget:.15g}, "Nug", 0)'
    call = f"vgm({_gstat_arguments(structures[0])}, nugget = {nugget:.15g})"
    for each in structures[1:]:
        call = f"vgm({_gstat_arguments(each)}, add.to = {call})"
    return call


def _gstat_arguments(structure: Structure) -> str:
    if structure.model not in _GSTAT_NAMES:
        raise ValueError(
            f"gstat has no {structure.model} model. Fit one that it has: exponential, spherical, "
            "gaussian, matern, linear or power."
        )
    own, name = structure.long_axis_first, _GSTAT_NAMES[structure.model]
    sill, length = own.partial_sill, own.length
    if name == "Pow":
        # gstat's power model has no length, and takes the exponent in its place.
        exponent = own.shape or 1.0
        sill, length = sill / length**exponent, exponent
    arguments = [f'{sill:.15g}, "{name}", {length:.15g}']
    if name == "Mat":
        arguments.append(f"kappa = {own.shape:.15g}")
    if own.ratio != 1:
        # Its angles run clockwise from y.
        arguments.append(f"anis = c({(90 - own.angle) % 180:.15g}, {own.ratio:.15g})")
    return ", ".join(arguments)


class _Anisotropy(NamedTuple):
    anis: float
    angles: float


def gstools_model(nugget: float, structures: Sequence[Structure]) -> Any:
    """Return a two-dimensional `CovModel` for a nugget and some structures."""
    try:
        import gstools
    except ImportError:
        raise ImportError('to_gstools needs GSTools: `pip install "gstools>=1.7"`.') from None
    for each in structures:
        if each.model == NUGGET or not each.has_sill:
            lacking = "zonal nugget" if each.model == NUGGET else f"{each.model} model with no sill"
            raise ValueError(f"GSTools has no {lacking}. Fit another model, or use to_gstat.")
    structures = [each.long_axis_first for each in structures]
    directions = {
        _Anisotropy(each.ratio, math.radians(each.angle % 180) if each.ratio != 1 else 0.0)
        for each in structures
    }
    if len(directions) > 1:
        raise ValueError(
            "GSTools gives all structures one ratio and angle, and this model has several. Fit a "
            "single structure, or use to_gstat."
        )
    if not structures:
        return gstools.Nugget(dim=2, nugget=nugget)
    shared = {"dim": 2, **directions.pop()._asdict()}
    if len(structures) == 1:
        return _gstools_term(gstools, structures[0], nugget=nugget, **shared)
    terms = [_gstools_term(gstools, each, **shared) for each in structures]
    return gstools.SumModel(*terms, nugget=nugget, **shared)


def _gstools_term(gstools: Any, structure: Structure, **keys: float) -> Any:
    keys |= {"var": structure.partial_sill, "len_scale": structure.length, "rescale": 1.0}
    shape = structure.shape or 0.0
    if structure.model == "matern" and shape >= _LEAST_GSTOOLS_SMOOTHNESS:
        # Its Matérn model multiplies the distance by √ν.
        return gstools.Matern(nu=shape, **keys | {"len_scale": structure.length * math.sqrt(shape)})
    if structure.model in ("exponential", "spherical", "gaussian"):
        return getattr(gstools, structure.model.title())(**keys)
    correlation = FORMULAS[structure.model].correlation
    assert correlation
    formula = {"cor": lambda _, distance: correlation(distance, shape)}
    return type(structure.model, (gstools.CovModel,), formula)(**keys)

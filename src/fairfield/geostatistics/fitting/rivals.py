"""The fitted hypotheses that the data cannot tell apart, with their Akaike weights.

The error of a large area's mean depends on how the variance is split between short and long
distances, on which such models differ most.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from fairfield.geostatistics.fitting.status import Fit
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.models.variogram import Variogram

# A model whose AIC is this far above the least has a twentieth of its weight, and is left out.
_FARTHEST = 6.0


class Rival(NamedTuple):
    weight: float
    model: Variogram
    errors: tuple[float, ...]


def rivals_of(fits: Mapping[str, Fit], models: Mapping[str, Variogram]) -> list[Rival]:
    """Return the rivals, whose weights sum to 1; or none, if one model stands alone."""
    fitted = {
        n: fit for n, fit in fits.items() if n != COMBINED and fit.parameters and fit.aic < math.inf
    }
    least = min((fit.aic for fit in fitted.values()), default=0.0)
    odds = {
        n: math.exp((least - fit.aic) / 2)
        for n, fit in fitted.items()
        if fit.aic <= least + _FARTHEST
    }
    if len(odds) < 2 or fits[COMBINED].fit in ("pooled", "none"):
        return []
    total = sum(odds.values())
    return [Rival(own / total, models[name], fitted[name].errors) for name, own in odds.items()]

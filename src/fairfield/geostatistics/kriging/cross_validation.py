"""Leave-one-out cross-validation."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.limits import with_limits
from fairfield.geostatistics.kriging.prediction import check_rectangles, known_samples, places_of
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.transforms import TRANSFORMS, Transform

# Up to this many samples are all used. Of more, the nearest are.
_FEW_SAMPLES, _NEAREST = 500, 64
_MOST_LEFT_OUT = 20_000


def usual_neighbours(samples: int) -> int | None:
    return _NEAREST if samples > _FEW_SAMPLES else None


def cross_validate(
    model: Variogram,
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    *,
    support: Rectangle = POINT,
    covariates: Any = None,
    neighbours: int | None = None,
    confidence: float = 0.9,
    log: bool = False,
    threads: int | None = None,
) -> pd.DataFrame:
    """Predict each sample by kriging from the samples at all other places.

    The frame has x, y, observed, estimate, standard_error, lower, upper and z_score, and its index
    is each sample's position in ``values``. Of over 20,000 samples, so many are predicted, at even
    steps through them.

    Args:
        model: The point variogram.
        x: The samples' places along x.
        y: Their places along y.
        values: Their values. A sample with NaN is left out.
        support: The area that each sample is the mean over.
        covariates: As for ``krige``. The only sample of a class gets NaN.
        neighbours: Use so many of the nearest places. By default all, or of over 500 samples, 64.
        confidence: Of the limits.
        log: The model is of the natural logarithms of ``values``. These are kriged, and
            transformed back without bias.
        threads: By default, the cores in reach. The result does not depend on it.

    >>> checked = cross_validate(Variogram("linear"), [0, 1, 4], [0, 0, 0], [10, 18, 30])
    >>> checked[["observed", "estimate", "standard_error"]].round(3)
       observed  estimate  standard_error
    0      10.0      18.0           1.414
    1      18.0      15.0           1.225
    2      30.0      18.0           2.449
    """
    check_rectangles(support=support)
    samples, positions, _ = known_samples(
        Supports.alike(places_of(x, y), support), values, covariates
    )
    observed = samples.values
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence}")
    if log and observed.min() <= 0:
        raise ValueError(f"log=True needs values above 0, and the lowest is {observed.min():g}")
    if not np.ptp(samples.supports.places, axis=0).any():
        raise ValueError("cross-validation needs samples at two places or more")
    samples = replace(samples, values=np.log(observed)) if log else samples
    nearest = usual_neighbours(len(samples)) if neighbours is None else neighbours
    kriger = Kriger(model, samples, nearest, threads, local_drift=neighbours is not None)
    scale = TRANSFORMS["log" if log else "none"]
    checked = left_out_in_turn(kriger, observed, np.arange(len(samples)), confidence, scale)
    return checked.set_axis(positions[checked.index])


def left_out_in_turn(
    kriger: Kriger,
    observed: Floats,
    samples: Integers,
    confidence: float,
    scale: Transform,
    added: Floats | None = None,
) -> pd.DataFrame:
    """Tabulate the cross-validation of some ``samples``, by their index among the ``observed``.

    Censored samples have a variance ``added`` to their errors, and no z-score.
    """
    steps = np.unique(np.linspace(0, len(samples) - 1, _MOST_LEFT_OUT).round().astype(int))
    chosen = samples[steps]
    left_out, observed = kriger.cross_validate(chosen), observed[chosen]
    added = np.zeros(len(chosen)) if added is None else added[chosen]
    left_out = left_out._replace(variances=np.maximum(left_out.variances - added, 0.0))
    errors = np.sqrt(np.where((left_out.variances > 0) & (added == 0), left_out.variances, np.nan))
    found = with_limits(left_out, confidence, scale)
    x, y = kriger.samples.supports.places[kriger.place_of[chosen]].T
    checked = pd.DataFrame({"x": x, "y": y, "observed": observed}).join(found)
    checked["z_score"] = (scale.forward(observed) - left_out.estimates) / errors
    return checked.set_axis(chosen)

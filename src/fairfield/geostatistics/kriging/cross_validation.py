"""Leave-one-out cross-validation, and kriged values with their limits on the measured scale."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from fairfield.geostatistics.kriging.prediction import Kriged, Kriger, known_samples
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.geometry import POINT, Rectangle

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
    neighbours: int | None = None,
    confidence: float = 0.9,
    log: bool = False,
    threads: int | None = None,
) -> pd.DataFrame:
    """Predict each sample by ordinary kriging from the samples at all other places.

    The frame has x, y, observed, estimate, standard_error, lower, upper and z_score, and its index
    is each sample's position in ``values``. Of over 20,000 samples, so many are predicted, at even
    steps through them.

    Args:
        model: The point variogram.
        x: The samples' places along x.
        y: Their places along y.
        values: Their values. A sample with NaN is left out.
        support: The area that each sample is the mean over.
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
    places, observed, positions = known_samples(x, y, values)
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence}")
    if log and observed.min() <= 0:
        raise ValueError(f"log=True needs values above 0, and the lowest is {observed.min():g}")
    if not np.ptp(places, axis=0).any():
        raise ValueError("cross-validation needs samples at two places or more")
    analysed = np.log(observed) if log else observed
    neighbours = usual_neighbours(len(observed)) if neighbours is None else neighbours
    kriger = Kriger(model, places, analysed, support, None, neighbours, threads)
    chosen = np.unique(np.linspace(0, len(observed) - 1, _MOST_LEFT_OUT).round().astype(int))
    left_out = kriger.cross_validate(chosen)
    errors = np.sqrt(np.where(left_out.variances > 0, left_out.variances, np.nan))
    found = back_transformed(left_out, confidence) if log else with_limits(left_out, confidence)
    samples = {"x": places[chosen, 0], "y": places[chosen, 1], "observed": observed[chosen]}
    checked = pd.DataFrame(samples).join(found)
    checked["z_score"] = (analysed[chosen] - left_out.estimates) / errors
    return checked.set_axis(positions[chosen])


def with_limits(kriged: Kriged, confidence: float) -> pd.DataFrame:
    """Return the estimates and their limits, for errors that are normal."""
    error = np.sqrt(kriged.variances)
    margin = ndtri((1 + confidence) / 2) * error
    estimate = kriged.estimates
    return pd.DataFrame(
        {"estimate": estimate, "standard_error": error}
        | {"lower": estimate - margin, "upper": estimate + margin}
    )


def back_transformed(kriged: Kriged, confidence: float, within: float = 0.0) -> pd.DataFrame:
    """Return the unbiased estimates exp(ŷ + σ² / 2 − μ) from kriged logarithms, and their limits.

    σ² − 2μ is the variance that a sample's logarithm has and ŷ lacks. The mean of a block has the
    expectation of a sample, so the formula holds for it too. The logarithm of that mean exceeds
    the mean logarithm by about half the variance of the samples ``within`` the block.
    """
    logs = with_limits(kriged, confidence)
    estimate = np.exp(kriged.estimates + kriged.variances / 2 - kriged.multipliers)
    error = estimate * np.sqrt(np.expm1(kriged.variances))
    limits = {key: np.exp(logs[key] + within / 2) for key in ("lower", "upper")}
    return pd.DataFrame({"estimate": estimate, "standard_error": error} | limits)

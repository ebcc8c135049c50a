"""Constants estimated from the public uniformity trials. `make calibration` derives them."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

FILE = Path(__file__).with_suffix(".toml")


@dataclass(frozen=True)
class Calibration:
    """The constants that calibrate predictions against real trials.

    Variances are compared in natural logarithms, and s is the standard error of one.

    Attributes:
        observed_share, law_share, typical_share: In `combined` for a small field, the weights of
            the observed blocks, of the law with b_x and b_y, and of Smith's law with ``typical_b``.
        widening: By what the bootstrap must be widened, on fields drawn from the trials' models.
        block_widening: The same for observed indices, from how the halves of a field differ.
        bias, selection: The real error variance exceeds the predicted by ``bias``, and by
            ``selection`` × s more if the plan was picked as the best of many.
        floor, gain, df: About that it scatters as Student's t, by √(floor² + (gain × s)²).
        season_spread, season_df: The usual standard deviation of a field's variance from
            season to season, and how many seasons' worth of evidence that is for any one field.
        season_bias, season_gain: What another season adds to the bias and, in such standard
            deviations, to the scatter.
        blocks_bias, blocks_fitting: What an analysis with incomplete blocks loses to the predicted
            one: the first, plus the second over the residual degrees of freedom.
        spatial_bias, spatial_fitting: The same for the spatial analysis.
        layout_gain: What a layout gains by being arranged for that analysis.
        blocks_scatter, spatial_scatter: Their scatter over that of complete blocks.
        patch_share, patch_spread: The mean and the standard deviation, among censuses, of the log
            odds of the part of a unit's variance that it shares with its neighbours.
        guess_nugget, guess_length: The typical field of a trial: the nugget's share of its sill,
            and the length of its exponential, in sides of a plot.
        guess_spread: How far fields differ from that in ln V, for each ln of the units in a plot.
    """

    observed_share: float
    law_share: float
    typical_share: float
    typical_b: float
    widening: float
    block_widening: float
    bias: float
    selection: float
    floor: float
    gain: float
    df: float
    season_spread: float
    season_df: float
    season_bias: float
    season_gain: float
    blocks_bias: float
    blocks_fitting: float
    blocks_scatter: float
    spatial_bias: float
    spatial_fitting: float
    spatial_scatter: float
    layout_gain: float
    patch_share: float
    patch_spread: float
    guess_nugget: float
    guess_length: float
    guess_spread: float


_SHIPPED = Calibration(**tomllib.loads(FILE.read_text("utf-8")))
_in_use = ContextVar("calibration", default=_SHIPPED)


def constants() -> Calibration:
    return _in_use.get()


@contextmanager
def using(other: Calibration) -> Iterator[None]:
    """Analyse with other constants, such as those of a cross-validation without this field."""
    token = _in_use.set(other)
    try:
        yield
    finally:
        _in_use.reset(token)

"""Pair counts and sums of differences for every lag of a grid.

Arrays are indexed ``[ly, reach_x + lx]``, for ly from 0 to ``reach_y`` and lx from −``reach_x``
to ``reach_x``. Each pair counts once, so the row ly = 0 holds only lx > 0.
"""

import numpy as np
from numpy.typing import NDArray

from fairfield.arrays import Floats

Spectrum = NDArray[np.complex128]


def squared_sums(values: Floats, reach_x: int, reach_y: int) -> tuple[Floats, Floats]:
    """Pairs and Σ (z − z′)² at each lag, by FFT with a mask (Marcotte's method). NaN is missing."""
    present = ~np.isnan(values)
    complete = bool(present.all())
    # Centre first: sums of squares cancel when the mean is large.
    centred = values - values.mean(where=present)
    if not complete:
        centred[~present] = 0.0
    correlate = _Correlator(values.shape, reach_x, reach_y)
    products = correlate.power(correlate.forward(centred))
    squares = np.square(centred, out=centred)
    if complete:
        pairs = _complete_pairs(values.shape, reach_x, reach_y)
        sums = _corner_sums(squares, reach_x, reach_y) - 2 * correlate.inverse(products)
    else:
        mask, cross = correlate.forward(present.astype(float)), correlate.forward(squares)
        np.subtract(cross.real * mask.real + cross.imag * mask.imag, products, out=products)
        del cross
        sums = 2 * correlate.inverse(products)
        pairs = np.rint(correlate.inverse(correlate.power(mask)))
    pairs[0, : reach_x + 1] = 0.0
    sums[pairs == 0] = 0.0
    return pairs, sums


def root_sums(values: Floats, reach_x: int, reach_y: int) -> tuple[Floats, Floats]:
    """Pairs and Σ √|z − z′| at each lag. No transform gives these, so each lag is visited."""
    rows, cols = values.shape
    pairs, sums = np.zeros((2, reach_y + 1, 2 * reach_x + 1))
    for ly in range(reach_y + 1):
        for lx in range(-reach_x if ly else 1, reach_x + 1):
            tail = values[: rows - ly, max(-lx, 0) : cols - max(lx, 0)]
            head = values[ly:, max(lx, 0) : cols - max(-lx, 0)]
            roots = np.sqrt(np.abs(head - tail))
            known = ~np.isnan(roots)
            pairs[ly, reach_x + lx], sums[ly, reach_x + lx] = known.sum(), roots.sum(where=known)
    return pairs, sums


def autocorrelation(counts: Floats, reach_x: int, reach_y: int) -> Floats:
    """Σ n · n′ at each lag, for an array of whole numbers."""
    correlate = _Correlator(counts.shape, reach_x, reach_y)
    return np.rint(correlate.inverse(correlate.power(correlate.forward(counts))))


class _Correlator:
    """Padded transforms that skip the rows of padding going in, and unwanted lags coming out."""

    def __init__(self, shape: tuple[int, ...], reach_x: int, reach_y: int) -> None:
        self.reach_x, self.reach_y = reach_x, reach_y
        self.size_y, self.size_x = fast_size(shape[0] + reach_y), fast_size(shape[1] + reach_x)

    def forward(self, field: Floats) -> Spectrum:
        spectrum = np.zeros((self.size_y, self.size_x // 2 + 1), complex)
        np.fft.rfft(field, self.size_x, axis=1, out=spectrum[: len(field)])
        return np.fft.fft(spectrum, axis=0, out=spectrum)

    @staticmethod
    def power(spectrum: Spectrum) -> Floats:
        return spectrum.real**2 + spectrum.imag**2

    def inverse(self, spectrum: Floats) -> Floats:
        # The spectrum is real, and ihfft gives the first half of its inverse: the lags ly ≥ 0.
        half = np.fft.ihfft(spectrum, axis=0)[: self.reach_y + 1]
        lags = np.fft.irfft(half, self.size_x, axis=1)
        return np.hstack([lags[:, self.size_x - self.reach_x :], lags[:, : self.reach_x + 1]])


def fast_size(least: int) -> int:
    """The next size with no prime factor above 5. SciPy has this, but is slow to import."""
    odd = (3**i * 5**j for i in range(12) for j in range(8))
    return min(base << (-(-least // base) - 1).bit_length() for base in odd)


def _complete_pairs(shape: tuple[int, ...], reach_x: int, reach_y: int) -> Floats:
    along_x = shape[1] - np.abs(np.arange(-reach_x, reach_x + 1.0))
    return np.outer(shape[0] - np.arange(reach_y + 1.0), along_x)


def _corner_sums(squares: Floats, reach_x: int, reach_y: int) -> Floats:
    """Σ z² over both ends of the pairs at each lag of a complete grid: two opposite corners."""
    both = squares + squares[::-1, ::-1]
    rows = np.cumsum(both, axis=0, out=both)[::-1][: reach_y + 1]
    from_left = np.cumsum(rows, axis=1)[:, ::-1][:, : reach_x + 1]
    from_right = np.cumsum(rows[:, ::-1], axis=1)[:, ::-1][:, : reach_x + 1]
    return np.hstack([from_right[:, :0:-1], from_left])

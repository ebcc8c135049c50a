"""grid_variogram against gstat, and against the bare FFTs that the variogram needs."""

import numpy as np
import pandas as pd
from scipy import fft

from benchmarks.measuring import alone, gstat_seconds, seconds
from fairfield import grid_variogram


def field(side: int, missing: float) -> tuple[np.ndarray, np.ndarray]:
    draws = np.random.default_rng(1)
    values = draws.normal(size=(side, side))
    values[draws.random(values.shape) < missing] = np.nan
    return values, np.linspace(0, side * 120 / 256, 16)


def ours(side: int, missing: float) -> float:
    values, edges = field(side, missing)
    return seconds(lambda: grid_variogram(values, edges), 20 if side < 1000 else 2)


def bare_ffts(side: int, missing: float) -> float:
    """Padded by the cutoff. One transform forward and one back; with gaps, three and two."""
    values, edges = field(side, 0)
    padded = [fft.next_fast_len(side + int(edges[-1]), real=True)] * 2

    def work() -> None:
        spectra = [fft.rfft2(values, padded) for _ in range(3 if missing else 1)]
        for spectrum in spectra[:2]:
            fft.irfft2(spectrum, padded)

    return seconds(work, 20 if side < 1000 else 2)


if __name__ == "__main__":
    values, edges = field(256, 0)
    row, col = np.indices(values.shape).reshape(2, -1)
    points = pd.DataFrame({"x": col, "y": row, "z": values.ravel()})
    gstat = gstat_seconds(points, edges, grid_variogram(values, edges))
    print(f"256 × 256, complete: gstat {gstat:.2f} s; bare FFTs {bare_ffts(256, 0) * 1000:.1f} ms")
    for missing in (0, 0.1):
        own = ours(256, missing)
        print(f"  {missing:.0%} missing: {own * 1000:.1f} ms, {gstat / own:.0f}× faster than that")
    large = [(missing, *alone(ours, 4096, missing)) for missing in (0, 0.1)]
    for missing, own, memory in large:
        floor = bare_ffts(4096, missing)
        print(
            f"4096 × 4096, {missing:.0%} missing: {own:.2f} s, {own / floor:.2f}× the bare FFTs "
            f"({floor:.2f} s), in {memory:.2f} GB"
        )

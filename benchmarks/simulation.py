"""simulate_field against GSTools, and ML fits that share factorizations against fits one by one."""

from functools import partial

import gstools
import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize_scalar

from benchmarks.measuring import seconds
from fairfield import Structure, Variogram, simulate_field, simulate_samples
from fairfield.geostatistics.scales.batch_fits import SampleDistances, fit_by_ml
from fairfield.geostatistics.scales.cases import Batch
from fairfield.geostatistics.scales.study import places_of


def fitted_alone(places: SampleDistances, values: np.ndarray) -> float:
    """The ML length of one realization, with the sill and the mean in closed form."""

    def cost(log_length: float) -> float:
        factor = np.linalg.cholesky(np.exp(-places.distances / np.exp(log_length)))
        one, white = solve_triangular(factor, np.c_[np.ones(len(values)), values], lower=True).T
        squares = white @ white - (one @ white) ** 2 / (one @ one)
        return 2 * np.log(factor.diagonal()).sum() + len(values) * np.log(squares)

    bounds = np.log([places.shortest, places.longest])
    return float(np.exp(minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-3}).x))


if __name__ == "__main__":
    axis = np.arange(1024.0)
    for length in (10, 100):
        peer = gstools.SRF(gstools.Exponential(dim=2, len_scale=length), seed=1)
        theirs = seconds(partial(peer.structured, [axis, axis]))
        ours = seconds(partial(simulate_field, Variogram("exponential", length), (1024, 1024)), 5)
        print(
            f"1024 × 1024, length {length}: {ours:.3f} s; "
            f"GSTools {theirs:.1f} s, {theirs / ours:.0f}× as long"
        )

    x, y, places = places_of(
        Batch("extent", "gridded", 1024, 10, 0, 0, 1000), np.random.default_rng(1)
    )
    values = simulate_samples(Variogram("exponential"), x, y, realizations=1000)
    together = partial(fit_by_ml, Structure("exponential"), places, values, [2])
    some: list[float] = []
    each = seconds(lambda: some.extend(fitted_alone(places, one) for one in values[:20])) / 20
    shared, gap = seconds(together, 2), np.abs(together()[2].length[:20] / some - 1).max()
    print(
        f"ML, 1000 realizations of 1024 samples: {shared:.1f} s; alone {each:.2f} s each "
        f"(20 timed), {1000 * each / shared:.0f}× as long; lengths agree to {gap:.1%}"
    )

"""Fitting the constants of `fairfield.calibration`. Each field has the same weight."""

from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import minimize

from fairfield import Analysis, Rectangle, simulate_samples
from fairfield.geostatistics.fitting.combined import Combiner
from fairfield.geostatistics.fitting.evidence import Evidence
from fairfield.geostatistics.variography.empirical import StoredVariography
from fairfield.shared.calibration import FILE, Calibration, using
from fairfield.shared.domains.table import domain_from
from fairfield.shared.field import Field
from fairfield.shared.seeds import generator
from fairfield.trials.assurance import VarianceRatio
from fairfield.trials.seasons import relative_variances
from validation.dummy_trials import Case, log_curve
from validation.public_trials import PublicField

# Where the fits start: no shrinking, no widening, and a spread of the right order.
START = Calibration(
    *(0.5, 0.0, 0.0, 0.5, 1.0, 1.0, 0.0, 0.0, 0.3, 1.0, 8.0, 0.5, 4.0, 0.0, 1.0),
    *(0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0),
    *(0.0, 2.0, 0.5, 3.0, 0.2),
)
_RIDGE = 1e-3
_Z_90 = stats.norm.ppf(0.95)


def half_evidence(case: Case) -> dict:
    """The estimates that `combined` pools, the other half's curve, and b with its bare error."""
    with using(START):
        found = case.analysed()
        field, laws = Field.from_frame(found.table("field")), found.table("heterogeneity")
    domain = domain_from(field, found.table("domain"), found.table("boundary"))
    variograms = found.table("empirical_variogram"), found.table("variogram_map")
    blocks = found.table("observed_blocks")
    empirical = StoredVariography(*variograms, blocks)
    evidence = Evidence(field, domain, np.empty((0, 0)), pd.DataFrame(), empirical, seed=1)
    combiner = Combiner(evidence.ladder, domain)
    estimates = combiner.estimates(blocks, evidence.ladder_sills)
    ladder, observed, law = (curve - curve[0] for curve in estimates[:3])
    terms = np.column_stack([observed - ladder, law - ladder, -ladder, -estimates.log_units])
    even = (ladder + observed) / 2
    rest = log_curve(*case.others.values(), *combiner.shapes) - even
    laws = laws.set_index("source")
    return {
        "source": case.source,
        "field": case.field,
        "terms": estimates.smallness * terms,
        "target": rest - estimates.smallness * (ladder - even),
        "b": laws.b["observed"],
        "b_error": (laws.b_upper - laws.b_lower)["observed"] / 2 / _Z_90,
        "misses": _misses(case, found),
    }


def _misses(case: Case, found: Analysis) -> np.ndarray:
    """In fields drawn from this one's ladder: how many half-intervals off the truth lies."""
    row, col = np.nonzero(np.isfinite(case.known[0]))
    seed = int(generator(1, case.field, case.label).integers(2**32))
    draws = simulate_samples(
        found.variogram("ladder"), col, row, support=Rectangle(1, 1), realizations=2, seed=seed
    )
    small = "hypothesis == 'ladder' and units_x <= 4 and units_y <= 4"
    truth, grid, misses = found.table("dispersion").query(small), case.known[0].copy(), []
    for values in draws:
        grid[row, col] = values
        with using(START):
            again = replace(case, known=[grid]).analysed().table("dispersion").query(small)
        limit = again.upper.where(truth.variance > again.variance, again.lower)
        misses += list(np.log(truth.variance / again.variance) / np.log(limit / again.variance))
    return np.array(misses)


def field_weights(rows: pd.DataFrame) -> np.ndarray:
    return 1 / rows.groupby("field").field.transform("size").to_numpy()


def quantile(values: pd.Series, rows: pd.DataFrame, level: float) -> float:
    known = values.notna().to_numpy()
    weights = field_weights(rows[known])
    return float(np.quantile(values[known], level, weights=weights, method="inverted_cdf"))


def with_shares(known: Calibration, halves: pd.DataFrame) -> Calibration:
    """Ridge regression, reweighted so that it is the absolute errors that are least."""
    sizes = halves.target.map(len).to_numpy()
    terms, target = np.vstack(list(halves.terms)), np.concatenate(list(halves.target))
    prior = np.repeat(field_weights(halves) / sizes, sizes) * np.isfinite(target)
    target, weights = np.nan_to_num(target), prior
    for _ in range(10):
        normal = terms.T @ (terms * weights[:, None]) + _RIDGE * weights.sum() * np.eye(4)
        found = np.linalg.solve(normal, terms.T @ (weights * target))
        weights = prior / np.maximum(np.abs(target - terms @ found), 0.1)
    observed, law, typical, slope = found
    shares = {"observed_share": observed, "law_share": law, "typical_share": typical}
    return replace(known, **shares, typical_b=slope / typical)


def with_widenings(known: Calibration, halves: pd.DataFrame) -> Calibration:
    """So that intervals hold nine variances in ten, and the observed b of nine pairs of halves."""
    misses = halves[["field", "misses"]].explode("misses").astype({"misses": float})
    one, other = (halves.iloc[first::2].reset_index() for first in (0, 1))
    scores = (one.b - other.b).abs() / np.hypot(one.b_error, other.b_error)
    of_blocks = quantile(scores, one, 0.9) / _Z_90
    return replace(known, widening=quantile(misses.misses, misses, 0.9), block_widening=of_blocks)


def with_season_spread(known: Calibration, fields: list[PublicField]) -> Calibration:
    """Fields differ in how steady they are, so their sample variances are a scaled F."""
    stacks = [np.array(list(f.seasons.values())) for f in fields if len(f.seasons) > 1]
    relative = [stack / np.nanmean(stack, axis=(1, 2), keepdims=True) for stack in stacks]
    variances = [np.log(relative_variances(stack)).var(ddof=1) for stack in relative]
    freedom = [len(stack) - 1 for stack in stacks]

    def cost(trial: Calibration) -> float:
        scale = trial.season_spread**2
        return -stats.f.logpdf(variances, freedom, trial.season_df, scale=scale).sum()

    return least(cost, known, season_spread=(0.05, 3), season_df=(2, 30))


def with_spreads(known: Calibration, rows: pd.DataFrame) -> Calibration:
    """Maximum likelihood on the dummy trials: first between halves, then between seasons."""
    rows = rows.dropna(subset="log_ratio")
    halves, seasons = rows[rows.kind == "halves"], rows[(rows.kind != "halves") & rows.picked]
    parts = [
        (VarianceRatio(own.error.to_numpy(), bool(picked), np.empty(0)), own)
        for picked, own in halves.groupby("picked")
    ]
    ranges = {"bias": (-1, 1), "selection": (0, 3), "floor": (0.02, 2), "gain": (1, 4)}
    known = least(_misfit(parts, VarianceRatio.same_season), known, **ranges, df=(3, 30))
    parts = []
    for _, own in seasons.assign(weight=field_weights(seasons)).groupby(seasons.seasons.map(tuple)):
        parts.append((VarianceRatio(own.error.to_numpy(), True, own.seasons.iloc[0]), own))
    return least(
        _misfit(parts, VarianceRatio.next_season), known, season_bias=(-1, 1), season_gain=(0.1, 4)
    )


def _misfit(parts: list[tuple[VarianceRatio, pd.DataFrame]], case: Callable) -> Callable:
    weights = np.concatenate([own.get("weight", field_weights(own)) for _, own in parts])
    ratios = np.concatenate([own.log_ratio for _, own in parts])

    def cost(trial: Calibration) -> float:
        with using(trial):
            middle, spread = np.hstack([case(outlook) for outlook, _ in parts])
        return -weights @ stats.t.logpdf(ratios, trial.df, middle, spread)

    return cost


def least(cost: Callable, known: Calibration, **ranges: tuple[float, float]) -> Calibration:
    def trial(values: np.ndarray) -> Calibration:
        return replace(known, **dict(zip(ranges, values.tolist(), strict=True)))

    start = [getattr(START, name) for name in ranges]
    return trial(
        minimize(lambda values: cost(trial(values)), start, bounds=list(ranges.values())).x
    )


def write_constants(known: Calibration) -> None:
    lines = [f"{name} = {value:.3f}" for name, value in asdict(known).items()]
    head = "# Written by `make calibration`. calibration.py says what each constant means."
    FILE.write_text("\n".join([head, *lines, ""]), "utf-8")
    print(*lines, sep="\n")

"""Dummy trials on the public uniformity trials: what the analysis gains, and if it is honest."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield.shared.geometry import Rectangle
from fairfield.shared.grids.units import block_means
from fairfield.shared.seeds import generator
from fairfield.trials.analysis.effects import anova_f_tests, least_significant_differences
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.models import ErrorModel, FittedModel, chosen_model, fitted_models
from fairfield.trials.groupings import Labels
from validation.public_trials import UNTOUCHED, PublicField, public_fields, trimmed

# Entries, replicates, and the trials on each field.
SIZES = ((32, 3, 40), (8, 3, 60), (4, 4, 60))
_PLOTS = ((1, 1), (1, 1), (2, 1), (1, 2), (4, 1), (1, 4))
_MOST_MISSING = 0.05


def in_view(fields: list[PublicField]) -> set[str]:
    """The sources on which the model and its prior were chosen: every other one of the rest."""
    return set(sorted({field.source for field in fields} - set(UNTOUCHED))[::2])


def dummy_trials(grid: np.ndarray, entries: int, replicates: int, seed: str) -> Iterator[Harvest]:
    """Complete blocks side by side, at random places, with plots of 1 to 4 units. No effects."""
    draws = generator(1, "dummy trials", seed, entries)
    sides = [k for k in range(1, entries + 1) if entries % k == 0]
    for _ in range(3000):
        plot = _PLOTS[draws.integers(len(_PLOTS))]
        across = draws.choice(sides if entries < 16 else sides[1:-1])
        up = entries // across
        abreast = across < up if across != up else draws.integers(2)
        shape = (up, across * replicates) if abreast else (up * replicates, across)
        spare = np.subtract(grid.shape, np.multiply(shape, plot[::-1]))
        if spare.min() < 0:
            continue
        top, left = draws.integers(spare + 1)
        values = block_means(grid[top:, left:], *plot)[: shape[0], : shape[1]].ravel()
        row, col = np.indices(shape).reshape(2, -1)
        block, entry = col // across if abreast else row // up, np.empty(len(values), int)
        entry[np.argsort(block, kind="stable")] = np.concatenate(
            [draws.permutation(entries) for _ in range(replicates)]
        )
        known = np.isfinite(values)
        if (
            known.mean() < 1 - _MOST_MISSING
            or len(set(entry[known])) < entries
            or not np.ptp(values[known])
        ):
            continue
        labels = (
            Labels("", list(map(str, range(codes.max() + 1))), codes[known])
            for codes in (entry, block)
        )
        yield Harvest(values[known], row[known], col[known], *[Rectangle(*plot)] * 2, *labels)


def _scores(fitted: FittedModel, effects: np.ndarray) -> dict[str, float]:
    """The F test is of the errors alone, as it would be with no effects."""
    errors = fitted.blues.estimate - effects
    pairs = np.triu_indices(len(errors), 1)
    wrong, covariance = (errors[:, None] - errors)[pairs], fitted.covariance
    variances = (covariance.diagonal()[:, None] + covariance.diagonal() - 2 * covariance)[pairs]
    _, pair = next(least_significant_differences(fitted, 0.05))
    fitted.blues.estimate = errors
    return {
        "real": np.square(wrong).mean(),
        "stated": pair.sed**2,
        "t_rejects": (np.abs(wrong) / np.sqrt(variances) > pair.lsd / pair.sed).mean(),
        "f_rejects": next(anova_f_tests(fitted))[1].p < 0.05,
    }


def outcomes(field: PublicField, entries: int, replicates: int, count: int) -> pd.DataFrame:
    """A row for each trial, under `blocks` and under the chosen model."""
    grid, rows = trimmed(next(iter(field.seasons.values()))), []
    draws = generator(1, "effects", field.name)
    for harvest in islice(dummy_trials(grid, entries, replicates, field.name), count):
        effects = draws.normal(0, np.nanstd(grid), entries)
        harvest = replace(harvest, values=harvest.values + effects[harvest.treatment.codes])
        fits = fitted_models(harvest)
        chosen, _ = chosen_model(harvest, fits, None, lambda m, fits=fits: fits[m].fit.converged)
        scores = {model: _scores(fits[model], effects) for model in {chosen, ErrorModel.BLOCKS}}
        rows.append(scores[chosen] | {"blocks": scores[ErrorModel.BLOCKS]["real"]})
    return pd.DataFrame(rows)


def summary(folder: Path) -> dict[str, object]:
    """Each field counts alike, by the ratios of its own sums."""
    fields, lines = public_fields(folder), []
    seen = in_view(fields)
    for entries, replicates, count in SIZES:
        with ProcessPoolExecutor() as pool:
            work = partial(outcomes, entries=entries, replicates=replicates, count=count)
            found = zip(fields, pool.map(work, fields), strict=True)
        means = pd.DataFrame(
            [{**own.mean(), "seen": f.source in seen} for f, own in found if len(own)]
        )
        for label, own in (("held out", means[~means.seen]), ("development", means[means.seen])):
            gain = own.real / own.blocks
            ratios = (gain.mean(), gain.median(), gain.max(), (own.real / own.stated).mean())
            cells = [f"{entries} × {replicates}", f"{len(own)} {label}"]
            cells += [f"{ratio:.2f}" for ratio in ratios]
            cells += [f"{own[key].mean():.1%}" for key in ("t_rejects", "f_rejects")]
            lines.append(f"| {' | '.join(cells)} |")
    return {"comparison_rows": "\n".join(lines)}

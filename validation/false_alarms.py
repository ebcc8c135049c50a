"""How often each term's 5% test rejects, in trials of each design with no true effect."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.labels import FACTOR
from fairfield.shared.record import Record
from fairfield.shared.seeds import generator
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.analysis.doubts import disagreement, p_values, slips_in
from fairfield.trials.analysis.harvest_building import harvest_of
from fairfield.trials.analysis.models import fitted_by_rule
from validation.public_trials import public_fields, trimmed
from validation.randomized import CASES, Case

# Among so many terms, 1000 trials put some over the limit by chance. Those that come near get more.
TRIALS, MORE_TRIALS, _NEAR = 1000, 3000, 0.06
_ALPHA, _UNIT = 0.05, Rectangle(1, 1)


def on_a_field(
    plots: pd.DataFrame, grids: Sequence[np.ndarray], draws: np.random.Generator
) -> np.ndarray:
    """Return the values of a random part of a random field, perhaps turned, with no gaps."""
    while True:
        grid = grids[draws.integers(len(grids))]
        grid = grid.T if draws.integers(2) else grid
        spare = np.subtract(grid.shape, (plots.row.max(), plots.col.max()))
        if spare.min() > 0:
            top, left = draws.integers(spare)
            values = grid[top + plots.row, left + plots.col]
            if np.isfinite(values).all() and len(set(values)) > 4:
                return values


def _verdicts(plots: pd.DataFrame, case: Case) -> Iterator[dict[str, bool]]:
    """Analyse as the stage does, declared and undeclared. Yield the significant terms and doubt."""
    factors = {key: plots[key].astype("str") for key in "abc" if key in plots}
    first, *others = factors.values()
    lines = plots[[*case.given, "measured"]].assign(
        treatment=first.str.cat(others, " × ") if others else first,
        **{FACTOR + key: own for key, own in factors.items() if others},
    )
    names = " × ".join(factors), {key: key for key in case.given}
    field = Field("grid", _UNIT, _UNIT, _UNIT, columns=int("row" in case.given))
    analysed = {}
    for declared in (True, False):
        brief = ComparisonBrief(*names, **case.declared if declared else {})
        (harvest, found, _), _ = harvest_of(lines, field, brief, Record())
        # Where both come to the same design, one fit serves.
        strata = (each for each in harvest.strata if len(each) < len(lines))
        design = frozenset(pd.factorize(s.groups)[0].tobytes() for s in strata), harvest.row_column
        if design not in analysed:
            fitted = fitted_by_rule(harvest, None)
            slips = slips_in(fitted, lines.measured.to_numpy(), None, _ALPHA)
            analysed[design] = (
                fitted,
                p_values(fitted),
                slips.lines.any() or not fitted.fit.converged,
            )
        fitted, tests, doubtful = analysed[design]
        doubtful = doubtful or disagreement(fitted, found, None, _ALPHA) is not None
        yield {"declared": declared, "doubtful": doubtful} | {
            t: p < _ALPHA for t, p in tests.items()
        }


def outcomes(name: str, with_errors: bool, grids: Sequence[np.ndarray], count: int) -> pd.DataFrame:
    """Return two rows for each trial. A larger unit's error has the variance of the land."""
    case, rows = CASES[name], []
    draws = generator(1, "false alarms", name, with_errors, count)
    for _ in range(count):
        plots = case.randomized(draws)
        land = values = on_a_field(plots, grids, draws)
        for keys in case.units if with_errors else ():
            unit = plots.groupby([*plots.filter(["replicate"]), *keys]).ngroup().to_numpy()
            values = values + draws.normal(0, land.std(), unit.max() + 1)[unit]
        rows += _verdicts(plots.assign(measured=values), case)
    return pd.DataFrame(rows).set_index("declared")


def rates(trials: pd.DataFrame) -> tuple[float, float]:
    """Return the highest share of confident false alarms of any term, and the share doubtful."""
    alarms = trials.drop(columns="doubtful").mul(~trials.doubtful, axis=0)
    return alarms.mean().max(), trials.doubtful.mean()


def _enough_trials(name: str, with_errors: bool, grids: Sequence[np.ndarray]) -> pd.DataFrame:
    trials = outcomes(name, with_errors, grids, TRIALS)
    if max(rates(own)[0] for _, own in trials.groupby("declared")) <= _NEAR:
        return trials
    return pd.concat([trials, outcomes(name, with_errors, grids, MORE_TRIALS)])


def _row(name: str, grids: Sequence[np.ndarray]) -> str:
    errors = (False, True)[: 1 + bool(CASES[name].units)]
    cells, runs = [name], [_enough_trials(name, with_errors, grids) for with_errors in errors]
    for declared in (True, False):
        found = [rates(run[run.index == declared]) for run in runs]
        alarms, doubts = ([f"{share:.1%}" for share in own] for own in zip(*found, strict=True))
        cells += [", ".join(alarms), ", ".join(doubts)]
    cells.append(", ".join(f"{len(run) // 2:,}" for run in runs))
    return f"| {' | '.join(cells)} |"


def summary(folder: Path) -> dict[str, object]:
    grids = [trimmed(next(iter(field.seasons.values()))) for field in public_fields(folder)]
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(_row, grids=grids), CASES))
    return {
        "false_alarm_rows": "\n".join(rows),
        "false_alarm_fields": len(grids),
    }

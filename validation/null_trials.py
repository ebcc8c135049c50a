"""Trials with no true effect: visits, added controls, contrasts, several sites and proportions."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.shared.field import Field
from fairfield.shared.geometry import POINT
from fairfield.shared.labels import FACTOR, VISIT
from fairfield.shared.record import Record
from fairfield.shared.seeds import generator
from fairfield.shared.transforms import ANGLE, AS_MEASURED
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.analysis.contrasts import contrast_table
from fairfield.trials.analysis.effects import anova_f_tests
from fairfield.trials.analysis.harvest_building import harvest_of
from fairfield.trials.analysis.interactions import interaction_rows
from fairfield.trials.analysis.models import fitted_by_rule
from fairfield.trials.analysis.tables import adjusted_means

TRIALS, MORE_TRIALS, _NEAR, _ALPHA = 1000, 3000, 0.06, 0.05
Draws = np.random.Generator


class Null(NamedTuple):
    """A way to draw a trial. The terms that have a ``real`` effect are not counted."""

    drawn: Callable[[Draws], pd.DataFrame]
    design: str = "rcbd"
    real: tuple[str, ...] = ()
    contrasts: dict = {}  # noqa: RUF012
    proportion: float = np.nan


def plots(cells: list[tuple] | None = None, **levels: int) -> pd.DataFrame:
    """Every combination of some numbers of levels, and of any ``cells`` of the factors a and b."""
    frame = pd.DataFrame(product(*map(range, levels.values())), columns=list(levels))
    if cells:
        frame = frame.merge(pd.DataFrame(cells, columns=["a", "b"]), how="cross")
    return frame


def effects(frame: pd.DataFrame, draws: Draws, *units: str) -> np.ndarray:
    """A normal error for each plot, and one for each unit that some keys mark, as in "site a"."""
    codes = [frame.groupby(unit.split()).ngroup().to_numpy() for unit in units]
    return draws.normal(size=len(frame)) + sum(draws.normal(size=c.max() + 1)[c] for c in codes)


def once(frame: pd.DataFrame, *units: str, lost: float = 0.0) -> Callable[[Draws], pd.DataFrame]:
    def drawn(draws: Draws) -> pd.DataFrame:
        values = frame.assign(measured=effects(frame, draws, *units))
        return values.drop(draws.choice(len(frame), round(lost * len(frame)), replace=False))

    return drawn


def visited(
    frame: pd.DataFrame,
    *units: str,
    visits: int = 5,
    correlation: float = 0.8,
    growth: float = 1.0,
    lost: float = 0.0,
) -> Callable[[Draws], pd.DataFrame]:
    """Each error follows a first-order autoregression, whose deviation grows by a factor."""

    def drawn(draws: Draws) -> pd.DataFrame:
        series = [effects(frame, draws, *units)]
        for _ in range(visits - 1):
            new = np.sqrt(1 - correlation**2) * effects(frame, draws, *units)
            series.append(correlation * series[-1] + new)
        values = np.transpose(series) * np.geomspace(1, growth, visits)
        values += effects(frame, draws, "replicate")[:, None]
        values[draws.random(values.shape) < lost] = np.nan
        wide = pd.DataFrame(values).add_prefix(VISIT)
        return frame.join(wide).assign(measured=wide.mean(axis=1))

    return drawn


def counted(share: float, fewest: int, most: int, correlation: float) -> Null:
    """Beta-binomial counts, in which the units of a plot have this correlation."""
    frame = plots(replicate=4, a=6)

    def drawn(draws: Draws) -> pd.DataFrame:
        size = 1 / max(correlation, 1e-9) - 1
        totals = np.exp(draws.uniform(np.log(fewest), np.log(most), len(frame))).round()
        chances = draws.beta(share * size, (1 - share) * size, len(frame))
        return frame.assign(
            measured=draws.binomial(totals.astype(int), chances) / totals, out_of=totals
        )

    return Null(drawn, proportion=share)


_ONE, _TWO = plots(replicate=4, a=6), plots(replicate=4, a=3, b=4)
_CONTROL = [(9, 9), *product(range(3), range(3))]
_NESTED = [(level // 3, level) for level in range(9)]
_SITES, _FACTORS_AT_SITES = plots(site=4, replicate=3, a=5), plots(site=4, replicate=3, a=3, b=2)
_AT_SITES = ("site × a", "site × b", "site × a × b")
_CONTRASTS = {
    "whole plots": {"a=0": 1, "a=1": -1},
    "subplots": {"b=0": 1, "b=1": 1, "b=2": -2},
    "across whole plots": {"0 × 0": 1, "1 × 0": -1},
}
NULLS = {
    "5 visits, equally correlated": Null(visited(_ONE, correlation=0)),
    "5 visits, serial correlation 0.8": Null(visited(_ONE)),
    "the same, and a deviation that triples": Null(visited(_ONE, growth=3)),
    "the same, and 5% of the values lost": Null(visited(_ONE, growth=3, lost=0.05)),
    "10 visits to 3 treatments in 3 blocks": Null(visited(plots(replicate=3, a=3), visits=10)),
    "visits to a split plot": Null(visited(_TWO, "replicate a"), "split_plot"),
    "visits at 4 sites": Null(visited(_SITES, "site a"), real=("site × a",)),
    "3 × 3 and a control": Null(once(plots(_CONTROL, replicate=4), "replicate")),
    "the same, and 3 plots lost": Null(once(plots(_CONTROL, replicate=4), "replicate", lost=0.075)),
    "groups of entries on whole plots": Null(
        once(plots(_NESTED, replicate=4), "replicate a"), "split_plot"
    ),
    "contrasts in a split plot": Null(
        once(_TWO, "replicate a"), "split_plot", contrasts=_CONTRASTS
    ),
    "4 sites, with no interaction": Null(once(_SITES, "site", "site replicate")),
    "4 sites, with an interaction": Null(once(_SITES, "site", "site a"), real=("site × a",)),
    "the same, and 10% of the plots lost": Null(
        once(_SITES, "site a", lost=0.1), real=("site × a",)
    ),
    "a split plot at 4 sites": Null(
        once(_FACTORS_AT_SITES, "site replicate a", "site a", "site b", "site a b"),
        "split_plot",
        _AT_SITES,
    ),
    "3 × 3 and a control at 4 sites": Null(
        once(plots(_CONTROL, site=4, replicate=3), "site a b"),
        real=(*_AT_SITES, "site × control against the rest"),
    ),
    "3 sites in 3 years": Null(
        once(plots(site=3, year=3, replicate=2, a=4), "site a", "year a", "site year a"),
        real=("site × a", "year × a", "site × year × a"),
    ),
    "3 sites in 2 years, with no interaction": Null(
        once(plots(site=3, year=2, replicate=3, a=4), "site")
    ),
    "half of 20, binomial": counted(0.5, 20, 20, 0),
    "90% of 50, overdispersed": counted(0.9, 50, 50, 0.1),
    "5% of 25, overdispersed": counted(0.05, 25, 25, 0.05),
    "30% of 5 to 100, binomial": counted(0.3, 5, 100, 0),
    "30% of 5 to 100, overdispersed": counted(0.3, 5, 100, 0.15),
}


def _p_values(frame: pd.DataFrame, null: Null) -> dict[str, float]:
    """Analyse as the stage does. The key `held` has the share of limits that hold a proportion."""
    factors = {key: frame[key].astype("str") for key in "ab" if key in frame}
    first, *others = factors.values()
    lines = frame.assign(
        treatment=first.str.cat(others, " × ") if others else first,
        **{FACTOR + key: own for key, own in factors.items()},
    )
    field = Field(
        "grid", POINT, POINT, POINT, transform=ANGLE if "out_of" in frame else AS_MEASURED
    )
    brief = ComparisonBrief(" × ".join(factors), design=null.design, contrasts=null.contrasts)
    (harvest, *_), lines = harvest_of(lines, field, brief, Record())
    fitted = fitted_by_rule(harvest, None)
    found = {term.name: test.p for term, test in anova_f_tests(fitted)}
    found |= {
        row["term"]: row["p"] for row in interaction_rows(harvest, lines, field, brief, Record())
    }
    if null.contrasts:
        found |= contrast_table(fitted, null.contrasts, _ALPHA).set_index("name").p.to_dict()
    if "out_of" in frame:
        means = adjusted_means(fitted, None, _ALPHA)
        found["held"] = ((means.lower <= null.proportion) & (null.proportion <= means.upper)).mean()
    return {term: p for term, p in found.items() if term not in null.real}


def outcomes(name: str, count: int) -> pd.DataFrame:
    null, draws = NULLS[name], generator(1, "null trials", name, count)
    return pd.DataFrame([_p_values(null.drawn(draws), null) for _ in range(count)])


def rejected(trials: pd.DataFrame) -> pd.Series:
    return (trials.drop(columns="held", errors="ignore") < _ALPHA).mean()


def _row(name: str, count: int) -> str:
    trials = outcomes(name, count)
    if rejected(trials).max() > _NEAR:
        trials = pd.concat([trials, outcomes(name, MORE_TRIALS)])
    rates, held = rejected(trials), f"{trials.held.mean():.1%}" if "held" in trials else ""
    cells = [name, len(rates), f"{rates.mean():.1%}", f"{rates.max():.1%} ({rates.idxmax()})"]
    return f"| {' | '.join(map(str, [*cells, held, f'{len(trials):,}']))} |"


def summary(mapped: Callable = map) -> dict[str, object]:
    return {"null_rows": "\n".join(mapped(partial(_row, count=TRIALS), NULLS))}

"""Simulated rate trials: how often the 95% limits of the optimum hold the true one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fairfield.shared.seeds import generator
from fairfield.trials.analysis.response import optimum_limits, response_tables

TOP_RATE, TOP_YIELD = 200.0, 10.0
# The share of the gain that is reached, against the rate over the scenario's `reach`.
TRUTHS = {
    "quadratic": lambda x: 1 - (1 - x) ** 2,
    "quadratic_plateau": lambda x: 1 - (1 - np.minimum(x, 1)) ** 2,
    "linear_plateau": lambda x: np.minimum(x, 1),
    "mitscherlich": lambda x: 1 - np.exp(-3 * x),
    "none": np.zeros_like,
}
_ALPHA = 0.05


@dataclass(frozen=True)
class Scenario:
    """Complete blocks of equally spaced rates. ``cv`` is that of the plots that get a rate.

    The yield rises by ``gain``, a share of the top yield, between no input and the rate ``reach``.
    """

    rates: int
    replicates: int
    cv: float
    reach: float
    gain: float
    price_ratio: float

    @property
    def df(self) -> int:
        return (self.rates - 1) * (self.replicates - 1)

    def yields(self, truth: str, rates: np.ndarray) -> np.ndarray:
        return TOP_YIELD * (1 - self.gain + self.gain * TRUTHS[truth](rates / self.reach))

    def optimum(self, truth: str, price_ratio: float | None) -> float:
        """Search a fine grid for the lowest rate of the greatest profit."""
        rates = np.arange(0, 500_001) / 500
        return rates[np.argmax(self.yields(truth, rates) - (price_ratio or 0) * rates)]


# The first has the few df of whole plots.
SCENARIOS = (
    Scenario(4, 3, 0.10, 150, 0.45, 0.008),
    Scenario(5, 3, 0.04, 120, 0.30, 0.005),
    Scenario(5, 6, 0.15, 140, 0.50, 0.010),
    Scenario(6, 4, 0.07, 190, 0.35, 0.007),
    Scenario(7, 5, 0.12, 110, 0.25, 0.004),
)


def trials(scenario: Scenario, truth: str, priced: bool, count: int) -> Iterator[tuple]:
    """Simulate trials, analyse each by its blocks, and yield the arguments of `response_tables`."""
    draws = generator(2, "optima", scenario, truth, priced)
    rates = np.linspace(0, TOP_RATE, scenario.rates)
    expected, blocks = scenario.yields(truth, rates), scenario.replicates
    for _ in range(count):
        errors = draws.normal(size=(blocks, len(rates))) + draws.normal(size=(blocks, 1))
        plots = expected + scenario.cv * expected.mean() * errors
        residuals = plots - plots.mean(0) - plots.mean(1)[:, None] + plots.mean()
        covariance = np.square(residuals).sum() / scenario.df / blocks * np.eye(len(rates))
        price = scenario.price_ratio if priced else None
        yield rates, plots.mean(0), covariance, scenario.df, price, _ALPHA, False


def false_responses(scenario: Scenario, count: int) -> float:
    """Return the share of trials with no true response in which one is claimed."""
    tables = (response_tables(*each)["response"] for each in trials(scenario, "none", False, count))
    return np.mean([table.response_p[table.chosen.argmax()] < _ALPHA for table in tables])


def coverage(scenario: Scenario, truth: str, priced: bool, count: int) -> tuple[float, float]:
    """Return the shares of trials whose limits hold the optimum, and end within the rates tried."""
    optimum = scenario.optimum(truth, scenario.price_ratio if priced else None)
    lower, upper = np.array(
        [optimum_limits(*each) for each in trials(scenario, truth, priced, count)]
    ).T
    return ((lower <= optimum) & (optimum <= upper)).mean(), (upper <= TOP_RATE).mean()


def summary(count: int = 1000) -> dict[str, object]:
    """Mitscherlich's curve has an optimum only with prices."""
    lines, false_alarms = [], []
    for each in SCENARIOS:
        found = [
            coverage(each, truth, priced, count)
            for truth in ("quadratic", "quadratic_plateau", "linear_plateau")
            for priced in (False, True)
        ]
        found.append(coverage(each, "mitscherlich", True, count))
        cells = [f"{each.rates} × {each.replicates}", str(each.df), f"{each.cv:.0%}"]
        cells += [f"{held:.1%}" for held, _ in found]
        cells.append(f"{np.mean([bounded for _, bounded in found]):.0%}")
        lines.append(f"| {' | '.join(cells)} |")
        false_alarms.append(false_responses(each, count * 2 // 5))
    return {
        "optimum_rows": "\n".join(lines),
        "optimum_trials": count,
        "false_responses": f"{np.mean(false_alarms):.1%}",
    }

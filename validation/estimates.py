"""How often the 95% limits of an estimate hold the true mean of a census."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.special import stdtrit

from fairfield.shared.geometry import Rectangle
from fairfield.shared.seeds import generator
from fairfield.surveys import estimators
from fairfield.surveys.estimators import Estimate
from fairfield.surveys.kriged_mean import kriged_mean
from fairfield.surveys.places import Sampler
from fairfield.surveys.planned_survey import SurveyPlan
from fairfield.surveys.scales import Scales
from validation.surveys import Census, censuses

PILOTS, DRAWS, CROWDED_DRAWS = 4, 250, 150
_SCHEMES = ("random", "stratified", "grid")
_BAGS, _CORES, _FIRST, _HIGHEST, _AROUND = 9, 20, 70, 12, 4


def holds(found: Estimate, truth: float) -> bool:
    return bool(abs(found.mean - truth) <= stdtrit(found.df, 0.975) * found.variance**0.5)


def _as_planned(census: Census) -> dict[str, list[bool]]:
    """Draw the cheapest design of each scheme that pilots of 48 lead to."""
    draws, tree = generator(1, "estimates", census.name), census.tree()
    held: dict[str, list[bool]] = {scheme: [] for scheme in _SCHEMES}
    for _ in range(PILOTS):
        pilot = census.piloted(48, draws, survey={"margin": census.margin}, tables="needed")
        designs = pilot.table("survey_designs").sort_values(
            ["meets", "cost"], ascending=[False, True]
        )
        for _, design in designs.drop_duplicates("scheme").iterrows():
            plot = SurveyPlan.from_columns(design).plot
            sampler = Sampler(census.area, design.scheme, plot, design.samples)
            share = estimators.sampled_share(design.samples * plot.area, census.area.size)
            for places in (sampler.draw(draws) for _ in range(DRAWS)):
                values = census.measured(places, plot, tree)
                found = (
                    estimators.simple_random(values, share)
                    if design.scheme == "random"
                    else estimators.collapsed_strata(values, places, share)
                )
                held[design.scheme].append(holds(found, census.mean))
    return held


def _bulked_and_in_bands(census: Census) -> dict[str, list[bool]]:
    """Bulk evenly spread cores; and draw as many at random in each of three unequal bands."""
    draws, tree = generator(1, "bags and bands", census.name), census.tree()
    unit = Rectangle(census.side, census.side)
    sampler = Sampler(census.area, "stratified", unit, _BAGS * _CORES)
    cells = sampler.cells[np.argsort(sampler.cells[:, 0], kind="stable")]
    bands = np.split(census.measured(cells, unit, tree), [len(cells) // 5, len(cells) // 2])
    held: dict[str, list[bool]] = {"bags": [], "strata": []}
    for _ in range(PILOTS * DRAWS):
        values, bag = (
            census.measured(sampler.draw(draws), unit, tree),
            np.arange(sampler.count) % _BAGS,
        )
        results = np.bincount(bag, values) / _CORES
        held["bags"].append(holds(estimators.composites(results[bag], bag), census.mean))
        parts = [estimators.simple_random(draws.choice(own, 40, replace=False)) for own in bands]
        found = estimators.stratified(parts, np.array(list(map(len, bands))))
        held["strata"].append(holds(found, census.mean))
    return held


def _crowded(census: Census) -> Iterator[tuple[bool, bool]]:
    """Add samples around the highest of a first round. Yield the kriged and the plain verdict."""
    draws, tree = generator(1, "crowded", census.name), census.tree()
    unit = Rectangle(census.side, census.side)
    sampler, scales = Sampler(census.area, "random", unit, _FIRST), Scales(census.area, unit)
    for _ in range(CROWDED_DRAWS):
        first = sampler.draw(draws)
        highest = first[np.argsort(census.measured(first, unit, tree))[-_HIGHEST:]]
        nearest = np.argsort(np.linalg.norm(highest[:, None] - sampler.cells, axis=2))[:, 1:13]
        more = sampler.cells[draws.permuted(nearest, axis=1)[:, :_AROUND].ravel()]
        places = np.unique(np.vstack([first, more]), axis=0)
        values = census.measured(places, unit, tree)
        found = kriged_mean(scales, places, values).estimate, estimators.simple_random(values)
        yield holds(found[0], census.mean), holds(found[1], census.mean)


def _row(census: Census) -> str:
    held = [*_as_planned(census).values(), *_bulked_and_in_bands(census).values()]
    held += np.transpose(list(_crowded(census))).tolist()
    return f"| {census.name} | {' | '.join(f'{np.mean(each):.1%}' for each in held)} |"


def summary(folder: Path) -> dict[str, object]:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(_row, censuses(folder)))
    return {
        "estimate_rows": "\n".join(rows),
        "estimate_draws": f"{PILOTS * DRAWS:,}",
        "crowded_draws": CROWDED_DRAWS,
    }

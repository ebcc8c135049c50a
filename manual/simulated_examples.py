"""Make the example files that are simulated: `python -m manual.simulated_examples`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield import Analysis, Variogram, analyse, simulate_field
from fairfield.reports.sample_sheet import laboratory_sheet, listed_places, sample_sheet

RESOURCES = Path(__file__).resolve().parents[1] / "resources"


def variety_trial(draws: np.random.Generator) -> pd.DataFrame:
    """Forty varieties in four blocks of four rows."""
    soil = Variogram("exponential", 9, partial_sill=0.16, nugget=0.08, nugget_area=9)
    land = simulate_field(soil, (16, 10), spacing=(6.0, 1.5), seed=1).ravel()
    variety = np.concatenate([draws.permutation(40) for _ in range(4)])
    row, col = np.divmod(np.arange(160), 10)
    yields = 7 + land + draws.normal(0, 0.6, 40)[variety]
    names = [f"V{number + 1:02d}" for number in variety]
    return pd.DataFrame(
        {"row": row + 1, "col": col + 1, "variety": names, "yield": yields.round(2)}
    )


def network(draws: np.random.Generator) -> pd.DataFrame:
    """Twenty varieties in four blocks at each of four sites."""
    site, block, variety = np.indices((4, 4, 20)).reshape(3, -1)
    names = np.array(["Standard", *(f"V{number:02d}" for number in range(1, 20))])
    yields = np.array([7.9, 6.1, 8.8, 7.0])[site] + draws.normal(0, 0.4, 20)[variety]
    yields += (
        draws.normal(0, 0.4, (4, 20))[site, variety] + draws.normal(0, 0.2, (4, 4))[site, block]
    )
    yields += draws.normal(0, np.array([0.35, 0.7, 0.4, 0.5])[site])
    labels = {"site": np.array(["North", "Hill", "River", "South"])[site], "rep": block + 1}
    return pd.DataFrame(labels | {"variety": names[variety], "yield": yields.round(2)})


def _patchy(places: pd.DataFrame, draws: np.random.Generator) -> np.ndarray:
    """Return nitrate at places in the field at Leest."""
    patches = simulate_field(Variogram("exponential", 15, 0.1), (200, 200), seed=4)
    land = patches[places.offset_y.astype(int), places.offset_x.astype(int)]
    return 60 * np.exp(land + draws.normal(0, 0.2, len(places)))


def _planned_at_leest(**keys: object) -> Analysis:
    """Plan as the how-to does."""
    return analyse(
        RESOURCES / "leest_nitrate.csv",
        layout="points",
        columns={"x": "x", "y": "y", "value": "nitrate"},
        boundary=RESOURCES / "leest_boundary.csv",
        crs="EPSG:32631",
        value_unit="kg N/ha",
        **keys,
    )


def laboratory_results(draws: np.random.Generator) -> pd.DataFrame:
    costs = {"cost": {"per_core": 2, "per_analysis": 30}, "laboratory_error": {"percent": 5}}
    plan = _planned_at_leest(survey={"scheme": "stratified", **costs})
    places = plan.table("sample_places")
    bags = pd.Series(_patchy(places, draws)).groupby(places.composite).mean().to_numpy()
    sheet = laboratory_sheet(plan._tables)
    return sheet.assign(value=(bags * draws.normal(1, 0.05, len(bags))).round(1))


def map_results(draws: np.random.Generator) -> pd.DataFrame:
    target = {"standard_error": {"percent": 20}, "statistic": "p90", "block": {"x": 10, "y": 10}}
    plan = _planned_at_leest(sampling={"angle": "best", **target})
    places = listed_places(plan._tables)
    return sample_sheet(places, plan._tables).assign(value=_patchy(places, draws).round(1))


def _plots_in_the_wood() -> pd.DataFrame:
    plan = analyse(
        RESOURCES / "simulated_stand.csv",
        layout="events",
        columns={"x": "x", "y": "y", "weight": "basal_area"},
        extent={"x": 100, "y": 100},
        unit={"x": 5, "y": 5},
        boundary=[[-100, -100], [300, -100], [300, 100], [150, 250], [-100, 200]],
        length_unit="m",
        survey={"margin": 15, "scheme": "stratified", "quadrats": [{"x": 40, "y": 5}]},
    )
    return sample_sheet(listed_places(plan._tables), plan._tables)


def plot_sheet(_: np.random.Generator) -> pd.DataFrame:
    return _plots_in_the_wood()


def trees(draws: np.random.Generator) -> pd.DataFrame:
    """The trees of those plots, with their diameters in cm."""
    plots = _plots_in_the_wood().query("role == 'sample'")
    counts = draws.poisson(13 * draws.lognormal(0, 0.35, len(plots))).clip(1)
    ids = np.repeat(plots.sample_id.to_numpy(), counts)
    return pd.DataFrame({"sample_id": ids, "dbh_cm": draws.gamma(9, 2.5, len(ids)).round(1)})


def stand(draws: np.random.Generator) -> pd.DataFrame:
    """A hectare of trees, denser in patches."""
    patches = simulate_field(Variogram("spherical", 25, partial_sill=0.4), (100, 100), seed=2)
    counts = draws.poisson(0.05 * np.exp(patches)).ravel()
    y, x = np.divmod(np.repeat(np.arange(counts.size), counts), 100)
    x, y = [x, y] + draws.integers(0, 10, (2, len(x))) / 10
    diameter = draws.gamma(9, 0.025, len(x))
    return pd.DataFrame({"x": x, "y": y, "basal_area": (np.pi * diameter**2 / 4).round(4)})


def harvest(draws: np.random.Generator) -> pd.DataFrame:
    """A planned trial of 16 varieties, laid on the wheat field. It writes its field book too."""
    names = ["Standard", *(f"V{number:02d}" for number in range(1, 16))]
    design = {"treatments": names, "replications": 4, "fixed_units": {"x": 3, "y": 1}}
    columns, unit = {"row": "row", "col": "col", "value": "grain"}, {"x": 2.51, "y": 3.3}
    wheat = analyse(RESOURCES / "mercer_hall_wheat.csv", columns=columns, unit=unit, design=design)
    book, land = wheat.table("field_book"), wheat.table("observations")
    book.round(4).to_csv(RESOURCES / "simulated_field_book.csv", index=False)
    effects = dict(zip(names, [0, *draws.normal(0.1, 0.3, 15)], strict=True))
    grain = [
        land.value[land.x.between(p.x_min, p.x_max) & land.y.between(p.y_min, p.y_max)].mean()
        + effects[p.treatment]
        for p in book.itertuples()
    ]
    return pd.DataFrame({"plot_id": book.plot_id, "grain": np.round(grain, 2)}).drop(index=20)


def pilot(draws: np.random.Generator) -> pd.DataFrame:
    """The sheet of a pilot in a wood, filled in with counts of trees."""
    wood = [[0, 0], [400, 0], [400, 200], [250, 350], [0, 300]]
    plan = analyse(purpose="pilot", boundary=wood, unit={"x": 10, "y": 10}, length_unit="m")
    sheet = sample_sheet(plan.table("sample_places"), plan._tables)
    patches = simulate_field(Variogram("exponential", 25, 0.2), (35, 40), (10, 10), seed=3)
    counts = draws.poisson(5 * np.exp(patches))
    return sheet.assign(value=counts[(sheet.y // 10).astype(int), (sheet.x // 10).astype(int)])


if __name__ == "__main__":
    every = [variety_trial, stand, harvest, pilot, laboratory_results, map_results, plot_sheet]
    every += [trees, network]
    # Name some on the command line to make only those.
    for make in (each for each in every if each.__name__ in sys.argv or not sys.argv[1:]):
        table = make(np.random.default_rng(1))
        table.to_csv(RESOURCES / f"simulated_{make.__name__}.csv", index=False)

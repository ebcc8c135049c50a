"""Krige places that were left out, with fairfield's own variogram and with gstat's own."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield import Rectangle, analyse
from validation.surveys import TRIALS, Census, censuses, harvests

SAMPLES, CHECKED = 200, 1000
METALS = ("Cd", "Co", "Cr", "Cu", "Ni", "Pb", "Zn")
_COLUMNS = ["x", "y", "value"]


class Case(NamedTuple):
    """Samples and the places left out, each with x, y and value. A quadrat has a ``side``."""

    group: str
    samples: pd.DataFrame
    places: pd.DataFrame
    side: float = 0.0


def cases(folder: Path) -> Iterator[Case]:
    def read(name: str, *headers: str) -> pd.DataFrame:
        return pd.read_csv(folder / f"surveys/{name}.csv")[list(headers)].set_axis(_COLUMNS, axis=1)

    for metal in METALS:
        parts = (read(f"jura_{part}", "Xloc", "Yloc", metal) for part in ("samples", "validation"))
        yield Case(f"Jura, {metal}", *parts)
    samples, cells = (read(f"walker_{part}", "X", "Y", "V") for part in ("samples", "exhaustive"))
    others = cells[~(cells.x + 1j * cells.y).isin(samples.x + 1j * samples.y)]
    yield Case("Walker Lake", samples, others.sample(5 * CHECKED, random_state=1))
    for census in censuses(folder / "surveys"):
        yield _drawn(census.name, census)
    for name, units in TRIALS.items():
        fields = harvests(folder / "agridat", units)
        for census in fields:
            yield _drawn(f"{len(fields)} {name}", census)


def _drawn(group: str, census: Census) -> Case:
    """Some of a census's cells or quadrats at random, and others to check on."""
    unit, random = Rectangle(census.side, census.side), np.random.default_rng(1)
    centres = census.area.centres(unit) if census.stems else census.places
    centres = random.permutation(centres)[: SAMPLES + CHECKED]
    values = census.measured(centres, unit, census.tree())
    table = pd.DataFrame(np.column_stack([centres, values]), columns=_COLUMNS)
    return Case(group, table[:SAMPLES], table[SAMPLES:], census.side * census.stems)


def _compared(case: Case, places: Path, theirs: pd.DataFrame) -> dict[str, object]:
    ours = analyse(
        case.samples,
        layout="points",
        purpose="kriging",
        columns={key: key for key in _COLUMNS},
        coordinates="lengths",
        kriging={"at": places},
        missing=[],
        lazy=True,
        **({"unit": {"x": case.side, "y": case.side}} if case.side else {}),
    ).table("predictions")
    truth = case.places.value.to_numpy()
    errors = ours.estimate - truth, theirs["var1.pred"] - truth
    return {
        "group": case.group,
        "ratio": np.linalg.norm(errors[0]) / np.linalg.norm(errors[1]),
        "ours": ((ours.lower <= truth) & (truth <= ours.upper)).mean(),
        "theirs": (errors[1].abs() <= 1.6449 * theirs["var1.var"] ** 0.5).mean(),
    }


def outcomes(folder: Path) -> pd.DataFrame:
    every = list(cases(folder))
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        for number, case in enumerate(every):
            case.samples.to_csv(work / f"{number}.samples.csv", index=False)
            case.places[["x", "y"]].to_csv(work / f"{number}.places.csv", index=False)
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, work], check=True, stdout=subprocess.DEVNULL)
        return pd.DataFrame(
            _compared(case, work / f"{n}.places.csv", pd.read_csv(work / f"{n}.gstat.csv"))
            for n, case in enumerate(every)
        )


def summary(folder: Path) -> pd.DataFrame:
    """A row for each group of sets, and one for all. A ratio is a geometric mean."""
    found = outcomes(folder)
    groups = [*found.groupby("group", sort=False), (f"All {len(found)} sets", found)]
    rows = {
        name: {
            "RMSE / gstat's RMSE": np.exp(np.log(own.ratio).mean()),
            "within our 90% limits": f"{own.ours.mean():.1%}",
            "within gstat's": f"{own.theirs.mean():.1%}",
        }
        for name, own in groups
    }
    return pd.DataFrame(rows).T

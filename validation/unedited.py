"""Files through `init` and the analysis, unedited: the public trials, and simulated plain ones."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from fairfield import Analysis, analyse
from fairfield.guessing.first_look import guess
from fairfield.guessing.guess import Chosen
from fairfield.guessing.template import config_text
from fairfield.keys.section import OPEN
from fairfield.shared.errors import InputError
from fairfield.shared.labels import as_list
from fairfield.shared.seeds import generator
from validation.false_alarms import on_a_field
from validation.randomized import rcbd

RIGHT, ASKS, DOUBTFUL, WRONG = "right", "asks", "doubtful", "wrong"
ORDINARY_TRIALS, ORCHARDS = 400, 200
_REPS, _BLOCKS = {"replicate": "rep"}, {"replicate": "block"}
_LATTICE = _REPS | {"design": "row_column"}
# The published design of each trial. A role that is not listed must be absent.
PUBLISHED = {
    "SB_yield.csv": ("Genotype", {"replicate": "Rep", "block": "Subblock", "site": "Env"}),
    "archbold.apple.txt": ("spacing stock gen", _REPS | {"design": "split_split_plot"}),
    "beall.webworms.txt": ("spray lead", _BLOCKS | {"value": "y", "strata": [["spray", "lead"]]}),
    "besag.met.txt": ("gen", _REPS | {"block": "block", "site": "county"}),
    "buntaran.wheat.txt": ("gen", _REPS | {"block": "alpha", "site": "loc"}),
    "burgueno.rowcol.txt": ("gen", _LATTICE),
    "cochran.bib.txt": ("gen", {"block": "loc"}),
    "cochran.crd.txt": ("trt", {"value": "inf"}),
    "cochran.eelworms.txt": (
        "fumigant dose",
        _BLOCKS | {"value": "final", "covariates": ["initial"]},
    ),
    "cochran.lattice.txt": ("trt", _LATTICE | {"value": "y"}),
    "durban.rowcol.txt": ("gen", _LATTICE),
    "federer.diagcheck.txt": ("gen", {}),
    "gauch.soy.txt": ("gen", _REPS | {"site": "loc", "year": "year"}),
    "george.wheat.txt": ("gen", _BLOCKS | {"site": "loc", "year": "year"}),
    "gomez.groupsplit.txt": ("fert group gen", _REPS | {"design": "split_split_plot"}),
    "gomez.seedrate.txt": ("rate", _REPS),
    "gomez.splitsplit.txt": ("nitro management gen", _REPS | {"design": "split_split_plot"}),
    "gomez.stripsplitplot.txt": ("nitro gen planting", _REPS | {"design": "strip_plot"}),
    "gotway.hessianfly.txt": ("gen", _BLOCKS | {"value": "y", "out_of": "n"}),
    "goulden.latin.txt": ("trt", {"design": "latin_square"}),
    "hernandez.nitrogen.txt": ("nitro", _REPS | {"site": "site"}),
    "john.alpha.txt": ("gen", _REPS | {"block": "block"}),
    "kempton.slatehall.txt": ("gen", _LATTICE),
    "lasrosas.corn.txt": ("nitro", _REPS | {"split_by": "year"}),
    "omer.sorghum.txt": ("gen", _REPS | {"site": "env"}),
    "pearce.apple.txt": ("trt", _BLOCKS | {"covariates": ["prev"]}),
    "shafii.rapeseed.txt": ("gen", _REPS | {"site": "loc", "year": "year"}),
    "snedecor.asparagus.txt": ("trt", _BLOCKS | {"visit": "year"}),
    "tesfaye.millet.txt": ("gen", _REPS | {"site": "site", "year": "year"}),
    "weiss.lattice.txt": ("gen", _LATTICE),
    "yates.oats.txt": ("gen nitro", _BLOCKS | {"design": "split_plot"}),
}
_PLACES = ("row", "col", "x", "y")


def first_config(file: Path) -> dict | None:
    """The dataset that `init` writes, or None if it has a question."""
    text = config_text({"trial": (str(file), guess([file], Chosen()))})
    if OPEN in text:
        return None
    return {key: own for key, own in yaml.safe_load(text)["datasets"]["trial"].items() if own}


def analyses(dataset: dict) -> Iterator[Analysis]:
    """Analyse a dataset, or each of the groups that it is split into."""
    keys = dataset | {"tables": "needed", "lazy": True}
    file, apart = keys.pop("path"), as_list(keys.pop("split_by", None))
    groups = _table(Path(file))[apart].drop_duplicates().to_dict("records") if apart else [{}]
    return (analyse(file, **keys, where=where) for where in groups)


def _table(file: Path) -> pd.DataFrame:
    separator = "," if file.suffix == ".csv" else "\t"
    return pd.read_csv(file, sep=separator, dtype=str, keep_default_na=False)


def is_as_published(name: str, dataset: dict, headers: dict[str, str]) -> bool:
    """Compare the roles of the columns, and the design. ``headers`` has the real ones."""

    def real(given: object) -> object:
        return (
            [real(own) for own in given] if isinstance(given, list) else headers.get(given, given)
        )

    found = (
        dataset["columns"] | dataset.get("comparison", {}) | {"split_by": dataset.get("split_by")}
    )
    found = {
        key: real(own) for key, own in found.items() if own and key not in (*_PLACES, "better")
    }
    found["treatment"] = " ".join(as_list(found["treatment"]))
    if found.get("design") == "incomplete_blocks":
        del found["design"]
    treatment, roles = PUBLISHED[name]
    return found == {"value": "yield", "treatment": treatment} | roles


def outcome(file: Path, neutral: bool, run: bool = True) -> str:
    with tempfile.TemporaryDirectory() as folder:
        given, headers = file, {}
        if neutral:
            table = _table(file)
            headers = {f"V{place}": header for place, header in enumerate(table, 1)}
            table.set_axis(list(headers), axis=1).to_csv(
                given := Path(folder, "t.csv"), index=False
            )
        try:
            if (dataset := first_config(given)) is None:
                return ASKS
            if run and any(own.answer.status != "ok" for own in analyses(dataset)):
                return DOUBTFUL
        except InputError:
            return ASKS
    return RIGHT if is_as_published(file.name, dataset, headers) else WRONG


def ordinary_trial(number: int, grids: list[np.ndarray]) -> pd.DataFrame:
    """Complete blocks on a real field, with what else a trial's sheet usually has.

    The height, the straw and the stand go with a plot's error, and the first two with its entry.
    """
    draws = generator(1, "ordinary", number)
    entries, across = [(6, 3), (8, 4), (12, 4), (12, 6), (20, 5), (24, 6)][number % 6]
    plots = rcbd(draws, entries, across, reps := int(draws.integers(3, 5)))
    land = on_a_field(plots, grids, draws)
    error = (land - land.mean()) / land.std()
    merit = draws.choice([0, 0.4, 0.8, 1.5]) * draws.normal(size=entries)

    def trait(of_error: float, of_entry: float, own: float) -> np.ndarray:
        genetic = of_entry * merit + own * draws.normal(size=entries)
        return of_error * error + genetic[plots.a] + draws.normal(size=entries * reps)

    return pd.DataFrame(
        {
            "plot": 100 * (plots.replicate + 1) + plots.index % entries + 1,
            "rep": plots.replicate + 1,
            "row": plots.row + 1,
            "col": plots.col + 1,
            "entry": plots.a + 1,
            "variety": [f"Line {chr(65 + code)}" for code in plots.a],
            "company": np.array(["North", "South", "East"])[plots.a % 3],
            "stand": (90 + 4 * trait(0.5, 0, 0)).round(),
            "height": (80 + 5 * trait(0.6, 0.3, 1)).round(),
            "straw": (4 + 0.3 * trait(1.2, 0.8, 0.3)).round(2),
            "spad": (40 + 2 * trait(0.8, 0.3, 0)).round(1),
            "lodging": (2 + trait(0, 0, 1)).round().clip(1, 9),
            "moisture": (14 + 0.5 * trait(0, 0, 1)).round(1),
            "yield": (6 + 0.5 * (error + merit[plots.a])).round(2),
            "harvest_date": np.where(plots.replicate < 2, "2025-08-04", "2025-08-05"),
            "notes": np.where(draws.random(len(plots)) < 0.1, "birds", ""),
        }
    )


def orchard(number: int) -> pd.DataFrame:
    """The same plots in five years, with no true effect and no numbers or places of the plots."""
    draws = generator(1, "orchard", number)
    year, block, variety = np.indices((5, 4, 6)).reshape(3, -1)
    lasting = draws.choice([0.5, 1, 2]) * draws.normal(size=(4, 6))[block, variety]
    values = 40 + 3 * draws.normal(size=5)[year] + 2 * (lasting + draws.normal(size=len(year)))
    labels = {"year": 2019 + year, "block": block + 1, "variety": [f"T{k}" for k in variety]}
    return pd.DataFrame(labels | {"yield": values.round(1)})


def simulated(table: pd.DataFrame) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder, "t.csv"), index=False)
        if (dataset := first_config(file)) is None:
            return {"asks": True, "doubtful": False, "misread": False, "false": False}
        [found] = analyses(dataset)
        answer, tests = found.answer, "network" if "year" in dataset["columns"] else "trial_tests"
        doubtful = answer.status != "ok"
        return {
            "asks": False,
            "doubtful": doubtful,
            "misread": "may misread" in str(answer),
            "false": not doubtful and found.table(tests).p.iloc[0] < 0.05,
            "visit": "visit" in dataset["columns"],
        }


def _ordinary(number: int, grids: list[np.ndarray]) -> dict:
    return simulated(ordinary_trial(number, grids))


def summary(folder: Path, grids: list[np.ndarray], mapped: Callable = map) -> dict[str, object]:
    files, rows = [folder / name for name in PUBLISHED], []
    for label, neutral in (("as published", False), ("V1, V2, …", True)):
        found = list(mapped(partial(outcome, neutral=neutral), files))
        counts = [found.count(kind) for kind in (RIGHT, ASKS, DOUBTFUL, WRONG)]
        rows.append(f"| {label} | {' | '.join(map(str, counts))} |")
    # The thresholds were chosen on the trials before these.
    plain = pd.DataFrame(
        mapped(partial(_ordinary, grids=grids), range(ORDINARY_TRIALS, 2 * ORDINARY_TRIALS))
    )
    orchards = pd.DataFrame(mapped(simulated, map(orchard, range(ORCHARDS))))
    return {
        "unedited_files": len(files),
        "unedited_rows": "\n".join(rows),
        "ordinary_trials": ORDINARY_TRIALS,
        **{
            f"ordinary_{key}": f"{plain[key].mean():.1%}" for key in ("asks", "doubtful", "misread")
        },
        "orchards": ORCHARDS,
        "orchards_visit": f"{orchards.visit.eq(True).mean():.0%}",
        **{f"orchards_{key}": f"{orchards[key].mean():.1%}" for key in ("asks", "false")},
    }

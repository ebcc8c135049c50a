"""Write docs/validation.md, or renew some of its parts, from the results that each needs."""

import argparse
import os
import re
import subprocess
import sys
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from validation import (
    added_samples,
    any_support,
    comparisons,
    covariates,
    decisions,
    default_fits,
    estimates,
    false_alarms,
    farm_seasons,
    figures,
    guessed_trials,
    kriged_maps,
    laid_strips,
    maps,
    networks,
    null_trials,
    optima,
    outcomes,
    past_trials,
    realizations,
    saved_files,
    season_changes,
    small_pilots,
    strip_trials,
    survey_changes,
    surveys,
    treatments,
    unedited,
    zeros,
)
from validation.findings import CLOSE, findings
from validation.public_trials import public_fields, trimmed

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "validation.md"


def markdown(headers: Iterable[str], rows: Iterable[Iterable]) -> str:
    headers = list(headers)
    lines = [headers, ["---"] * len(headers), *rows]
    cells = ([f"{c:.3f}" if isinstance(c, float) else str(c) for c in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def compared(found: list[figures.Figure]) -> str:
    rows = [
        (f.what, f.printed, f"{f.computed:.{f.decimals + 1}f}", "" if f.agrees else f.why)
        for f in found
    ]
    return markdown(["figure", "printed", "computed", "why they differ"], rows)


def run(name: str, folder: Path) -> Path:
    config = ROOT / "config" / f"{name}.yaml"
    command = [sys.executable, "-m", "fairfield", "run", config, "--results", folder / name]
    subprocess.run(command, check=True)
    return folder / name


def as_table(first: str, frame: pd.DataFrame) -> str:
    return markdown([first, *frame.columns], frame.itertuples())


def classic(folder: Path) -> dict[str, str]:
    results = run("classic-trials", folder)
    trials = figures.classic_trials(results)
    shown = [(s, k) for k in ("b_x", "b_y", "b_s") for s in ("printed", "observed")]
    shown += [("observed", "b"), ("combined", "b")]
    sources = ["printed", "combined", "ladder", "rows_and_columns", "anisotropic", "exponential"]
    gaps = {source: (trials[source] - trials["observed"]).abs().median() for source in sources}
    medians = pd.DataFrame(gaps).T[["b", "b_x", "b_y", "b_s"]].astype(object).fillna("–")
    test = pd.read_parquet(results / "additivity.parquet").iloc[0]
    return {
        "trials": markdown(["trial", *(f"{k} {s}" for s, k in shown)], trials[shown].itertuples()),
        "medians": markdown(["against observed", *medians.columns], medians.itertuples()),
        "additivity": f"t = {test.t:.2f} (p = {test.p:.2f}), "
        f"slope {test.slope:.2f} and r² = {test.r_squared:.2f}",
    }


def papers(folder: Path) -> dict[str, str]:
    first, second = run("zhang-1990", folder), run("zhang-1994", folder)
    kriging = figures.kriging_differences(first).astype({"relative_nugget": str})
    return {
        "zhang_1990": compared(figures.zhang_1990(first)),
        "zhang_1994": compared([*figures.zhang_1994(second), *figures.christidis(second)]),
        "bellehumeur": compared(figures.bellehumeur_1997(run("bellehumeur-1997", folder))),
        "kriging": markdown(kriging.columns, kriging.itertuples(index=False)),
        "cover_loam": compared(figures.cover_loam()),
    }


def triplet(folder: Path) -> dict[str, object]:
    found = findings(run("scale-triplet", folder))
    claims = [(text, "yes" if holds else "**no**", why) for text, holds, why in found]
    return {"findings": markdown(["finding", "holds", "medians"], claims), "close": CLOSE}


def plans(_: Path) -> dict[str, object]:
    """From the outcomes that `make calibration` stored."""
    rows = outcomes.outcomes()
    (PAGE.parent / "images" / "calibration.png").write_bytes(outcomes.calibration_plot(rows))
    return {
        "assurance": as_table("tested in", outcomes.assurance(rows)),
        "curves": as_table("predictor", outcomes.curve_errors(rows)),
        "layouts": as_table("entries", outcomes.layouts()),
        "season_changes": as_table(
            "predictor", season_changes.summary(rows, public_fields(data_folder() / "agridat"))
        ),
        **outcomes.pooling(rows),
        **outcomes.other_figures(rows),
    }


def treated(_: Path) -> dict[str, object]:
    return treatments.summary(data_folder() / "agridat")


def compared_trials(_: Path) -> dict[str, object]:
    return comparisons.summary(data_folder() / "agridat")


def designs(_: Path) -> dict[str, object]:
    return false_alarms.summary(data_folder() / "agridat")


def without_effects(_: Path) -> dict[str, object]:
    with ProcessPoolExecutor() as pool:
        return null_trials.summary(pool.map)


def as_they_come(_: Path) -> dict[str, object]:
    fields = public_fields(data_folder() / "agridat")
    grids = [trimmed(next(iter(field.seasons.values()))) for field in fields]
    with ProcessPoolExecutor() as pool:
        return unedited.summary(data_folder() / "trials", grids, pool.map)


def rates(_: Path) -> dict[str, object]:
    return optima.summary()


def saved(_: Path) -> dict[str, object]:
    return {f"saved_{key}": value for key, value in saved_files.summary().items()}


def surveyed(_: Path) -> dict[str, object]:
    named = list(surveys.censuses(data_folder() / "surveys"))
    with ProcessPoolExecutor() as pool:
        table = surveys.summary(named, harvests(), pool.map)
    return {"surveys": as_table("census, margin, pilot size (share of the area)", table)}


def from_little(_: Path) -> dict[str, object]:
    with ProcessPoolExecutor() as pool:
        guessed = guessed_trials.summary(public_fields(data_folder() / "agridat"), pool.map)
        table = small_pilots.summary(data_folder(), pool.map)
    return guessed | {"small_pilots": as_table("census, quadrat", table)}


def large_plots(_: Path) -> dict[str, object]:
    bei = next(surveys.censuses(data_folder() / "surveys"))
    with ProcessPoolExecutor() as pool:
        return {**small_pilots.large_plots(bei, pool.map)}


def estimated(_: Path) -> dict[str, object]:
    return estimates.summary(data_folder() / "surveys")


def changes(_: Path) -> dict[str, object]:
    found = survey_changes.summary(data_folder() / "surveys")
    return {
        "simulated_changes": as_table("census", found["simulated_changes"]),
        "cook_changes": as_table("visits", found["cook_changes"]),
    }


def mapped(_: Path) -> dict[str, object]:
    cells = [each for each in surveys.censuses(data_folder() / "surveys") if not each.stems]
    groups = {each.name: [each] for each in cells} | harvests()
    with ProcessPoolExecutor() as pool:
        return {"maps": as_table("census", maps.summary(groups, pool.map))}


def kriged(_: Path) -> dict[str, object]:
    return {"kriged_maps": as_table("dataset", kriged_maps.summary(data_folder()))}


def with_covariates(_: Path) -> dict[str, object]:
    with ProcessPoolExecutor() as pool:
        return {"covariates": as_table("survey", covariates.summary(data_folder(), pool.map))}


def from_any_support(_: Path) -> dict[str, object]:
    with ProcessPoolExecutor() as pool:
        return {"any_support": as_table("grid", any_support.summary(data_folder(), pool.map))}


def simulated(_: Path) -> dict[str, object]:
    with ProcessPoolExecutor() as pool:
        return {"realizations": as_table("case", realizations.summary(pool.map))}


def above_a_threshold(_: Path) -> dict[str, object]:
    with ProcessPoolExecutor() as pool:
        found = decisions.summary(data_folder(), pool.map)
    return {
        "shares": as_table("data", found["shares"]),
        "reliability": as_table("chance", found["reliability"]),
        **decisions.cadmium(data_folder()),
    }


def with_zeros(_: Path) -> dict[str, object]:
    with ProcessPoolExecutor() as pool:
        return {"zeros": as_table("data and transform", zeros.summary(data_folder(), pool.map))}


def sampled_further(_: Path) -> dict[str, object]:
    with ProcessPoolExecutor() as pool:
        return {"added_samples": as_table("data", added_samples.summary(data_folder(), pool.map))}


def fitted(_: Path) -> dict[str, object]:
    with ProcessPoolExecutor() as pool:
        table = default_fits.summary(pool.map)
    return {
        "default_fits": as_table("field", table),
        **default_fits.walker_lake(data_folder() / "surveys"),
    }


def harvests() -> dict[str, list[surveys.Census]]:
    groups = {}
    for name, units in surveys.TRIALS.items():
        fields = surveys.harvests(data_folder() / "agridat", units)
        groups[f"{len(fields)} {name}"] = fields
    return groups


def strips(_: Path) -> dict[str, object]:
    with ProcessPoolExecutor() as pool:
        seasons = farm_seasons.summary(data_folder() / "gis", pool.map)
    return {
        "strips": as_table("yield map", strip_trials.summary(data_folder())),
        "farm_seasons": as_table("planned from", seasons),
    }


def laid(_: Path) -> dict[str, object]:
    return {
        "laid_strips": as_table("a strip's width", laid_strips.harvested(data_folder())),
        "known_trials": as_table("trial", laid_strips.known_trials(data_folder())),
    }


def drivable(_: Path) -> dict[str, object]:
    return {
        "driven_strips": as_table("yield map", laid_strips.driven(data_folder())),
        "machine_pairs": laid_strips.pairs_with_a_plan(data_folder()),
    }


def old_trials(_: Path) -> dict[str, object]:
    found = past_trials.outcomes(data_folder())

    def table(rows: pd.DataFrame, by: str) -> pd.DataFrame:
        each = (
            rows.groupby([by, "difference"], sort=False)
            .apply(past_trials.summarized)
            .unstack(sort=False)
        )
        shown = {}
        for difference in past_trials.DIFFERENCES:
            shown[f"{difference}%: power reached"] = each.reached[difference].map("{:.1%}".format)
            shown[f"{difference}%: planned / needed"] = each.ratio[difference].map("{:.2f}".format)
        return pd.DataFrame(shown)

    ours = found[found.method == "fairfield, from five"]
    by_series = table(ours, "series")
    by_series.insert(0, "trials", ours.groupby("series").trial.nunique())
    return {
        "old_trials_by_method": as_table("plan", table(found, "method")),
        "old_trials_by_series": as_table("series", by_series),
        "old_trials_b": as_table("series", past_trials.errors_of_b(data_folder())),
    }


def several_sites(_: Path) -> dict[str, object]:
    every = list(networks.public_networks(data_folder()))
    foretold, precision = (
        pd.DataFrame([way(own) for own in every], [own.name for own in every])
        for way in (networks.foretold, networks.precision)
    )
    ratios = np.exp(np.log(foretold.iloc[:, 1:]).mean())
    components, blups = networks.gaps_to_lme4(data_folder())
    return {
        "component_gap": f"{components:.0e}",
        "blup_gap": f"{blups:.0e}",
        "foretold": as_table("network", foretold),
        "of_means": f"{ratios.iloc[0]:.3f}",
        "of_lme4": f"{ratios.iloc[1]:.3f}",
        "network_precision": as_table("network", precision),
    }


def data_folder() -> Path:
    return Path(os.environ.get("FAIRFIELD_DATA_DIR", "."))


def renewed(values: dict[str, object]) -> str:
    """The page, in which a section that needs other values stays as it is."""

    def sections(file: Path) -> dict[str, str]:
        parts = re.split(r"^(?=#+ )", file.read_text("utf-8"), flags=re.MULTILINE)
        return {part.partition("\n")[0]: part for part in parts}

    text, before = "", sections(PAGE)
    for heading, section in sections(Path(__file__).with_name("page.md")).items():
        try:
            text += section.format(**values)
        except KeyError:
            text += before.get(heading, "")
    return text


if __name__ == "__main__":
    every = (
        plans,
        treated,
        compared_trials,
        designs,
        without_effects,
        as_they_come,
        rates,
        saved,
        several_sites,
        old_trials,
        strips,
        drivable,
        laid,
        surveyed,
        from_little,
        large_plots,
        estimated,
        changes,
        mapped,
        kriged,
        with_covariates,
        from_any_support,
        simulated,
        above_a_threshold,
        with_zeros,
        sampled_further,
        fitted,
        papers,
        classic,
        triplet,
    )
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--results", type=Path, default=ROOT / "results" / "validation")
    options, values = parser.parse_args(), {}
    for name in options.only:
        values |= parts[name](options.results)
        PAGE.write_text(renewed(values), "utf-8")

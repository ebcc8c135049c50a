"""Run the ready-made configs, and write docs/validation.md from their results."""

import argparse
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from validation import figures
from validation.findings import CLOSE, findings

ROOT = Path(__file__).resolve().parents[1]
CONFIGS = ("zhang-1990", "zhang-1994", "classic-trials", "bellehumeur-1997", "scale-triplet")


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


def classic(results: Path) -> dict[str, str]:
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


def page(results: Path) -> str:
    kriging = figures.kriging_differences(results / "zhang-1990").astype({"relative_nugget": str})
    claims = [
        (text, "yes" if holds else "**no**", why)
        for text, holds, why in findings(results / "scale-triplet")
    ]
    second = [
        *figures.zhang_1994(results / "zhang-1994"),
        *figures.christidis(results / "zhang-1994"),
    ]
    return (
        Path(__file__)
        .with_name("page.md")
        .read_text("utf-8")
        .format(
            zhang_1990=compared(figures.zhang_1990(results / "zhang-1990")),
            zhang_1994=compared(second),
            bellehumeur=compared(figures.bellehumeur_1997(results / "bellehumeur-1997")),
            kriging=markdown(kriging.columns, kriging.itertuples(index=False)),
            cover_loam=compared(figures.cover_loam()),
            findings=markdown(["finding", "holds", "medians"], claims),
            close=CLOSE,
            **classic(results / "classic-trials"),
        )
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=ROOT / "results" / "validation")
    folder = parser.parse_args().results
    for name in CONFIGS:
        run = [
            "-m",
            "fairfield",
            "run",
            ROOT / "config" / f"{name}.yaml",
            "--results",
            folder / name,
        ]
        subprocess.run([sys.executable, *run], check=True)
    (ROOT / "docs" / "validation.md").write_text(page(folder), "utf-8")

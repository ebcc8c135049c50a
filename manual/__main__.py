"""Renew the outputs, the glossary and the pictures of the manual."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from fairfield import load_results
from manual import pictures
from manual.glossary import with_glossary
from manual.walk import copy_pictures, followed

DOCS = Path(__file__).resolve().parents[1] / "docs"
IMAGES = DOCS / "images"


def fairfield(arguments: list[str], folder: Path) -> subprocess.CompletedProcess:
    command = [sys.executable, "-m", "fairfield", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    if done.returncode:
        sys.exit(f"fairfield {' '.join(arguments)} failed in {folder.name}:\n{done.stderr}")
    return done


def renew(scratch: Path) -> None:
    analyses = {}
    for file in sorted((DOCS / "how-to").glob("*.md")):
        folder = scratch / file.stem
        folder.mkdir(parents=True)
        page = followed(file.read_text("utf-8"), folder, fairfield)
        file.write_text(page, "utf-8")
        if (folder / "results").is_dir():
            copy_pictures(page, folder, IMAGES)
            analyses |= load_results(folder / "results")
    tour = DOCS / "python.md"
    tour.write_text(followed(tour.read_text("utf-8"), scratch / "quadrats", fairfield), "utf-8")
    pictures.answer(analyses["wheat"], "A trial", "field_plan", IMAGES / "trial.png")
    pictures.answer(analyses["leest"], "A mean", "sample_places", IMAGES / "mean.png")
    pictures.answer(analyses["leest_map"], "A map", "error_map", IMAGES / "map.png")
    pictures.larger_plots(analyses["wheat"], IMAGES / "larger_plots.png")
    pictures.variogram(IMAGES / "variogram.png")
    concepts = DOCS / "concepts.md"
    concepts.write_text(with_glossary(concepts.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder for the runs")
    with tempfile.TemporaryDirectory() as temporary:
        renew(parser.parse_args().keep or Path(temporary))

"""Following a how-to as its reader does, and giving back the page with what really came out.

A `console` or `pycon` block is run. A `yaml` block with a title is written to the file of that
name, and a `text` block with a title shows the first lines of one.
"""

import contextlib
import doctest
import io
import json
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from subprocess import CompletedProcess

from fairfield.reports import gallery
from fairfield.storage.tables import Tables

_BLOCK = re.compile(r'^(```(\w+)(?: title="(.+)")?\n)((?:.*\n)*?)```$', re.MULTILINE)
_PROGRESS = re.compile(r"^\d+ of \d+ steps.*\n", re.MULTILINE)
_PICTURE = re.compile(r"\]\(\.\./images/((\w+)/(\w+)\.png)\)")
_LONG_DECIMALS = re.compile(r"(\d\.\d{4})\d+(?![\de])")
_LINES_SHOWN, _LONGEST_LINE = 4, 160
# Runs fairfield with some arguments in a folder.
Command = Callable[[list[str], Path], CompletedProcess]


def followed(page: str, folder: Path, fairfield: Command) -> str:
    """``folder`` is empty."""

    names: dict = {}

    def renewed(block: re.Match) -> str:
        opening, language, title, text = block.groups()
        if language == "console":
            commands = re.findall(r"^\$ (.*)", text, re.MULTILINE)
            text = "".join(f"$ {each}\n{_output(each, folder, fairfield)}" for each in commands)
        elif language == "pycon":
            examples = doctest.DocTestParser().get_examples(text)
            with contextlib.chdir(folder):
                text = "".join(_typed(example.source, names) for example in examples)
        elif title and language == "yaml":
            (folder / title).parent.mkdir(exist_ok=True)
            (folder / title).write_text(text, "utf-8")
        elif title:
            lines = (folder / title).read_text("utf-8-sig").splitlines()
            text = "".join(f"{_shortened(line)}\n" for line in lines[:_LINES_SHOWN])
        return f"{opening}{text}```"

    return _BLOCK.sub(renewed, page)


def _shortened(line: str) -> str:
    """Cut long decimals, whose last digits differ between processors, and then a long line."""
    line = _LONG_DECIMALS.sub(r"\1…", line)
    return line if len(line) <= _LONGEST_LINE else line[: line.rindex(",", 0, _LONGEST_LINE)] + ",…"


def _output(command: str, folder: Path, fairfield: Command) -> str:
    """Warnings come before the answer."""
    done = fairfield(shlex.split(command.removeprefix("fairfield ")), folder)
    return (_PROGRESS.sub("", done.stderr) + done.stdout).lstrip("\n")


def _typed(source: str, names: dict) -> str:
    """A statement as Python's prompt shows it, with what it prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(source, "<manual>", "single"), names)
    lines = [line.rstrip() for line in printed.getvalue().splitlines()]
    return "\n".join([">>> " + "\n... ".join(source.splitlines()), *lines, ""])


def copy_pictures(page: str, folder: Path, images: Path) -> None:
    """A picture at images/DATASET/FIGURE.png is that figure of the page's own run."""
    for path, dataset, figure in _PICTURE.findall(page):
        (images / path).parent.mkdir(exist_ok=True)
        (drawn,) = folder.glob(f"*/datasets/{dataset}/figures/{figure}.svg")
        # A later run of the page may have left this dataset out of the manifest.
        own = drawn.parents[1]
        report = json.loads((own / "provenance.json").read_bytes())["rules"]["report"]
        tables = Tables.of_files(own.glob("*.parquet"), report["settings"]["purpose"])
        (picture,) = gallery.drawn(tables, [figure])
        (images / path).write_bytes(picture.png())

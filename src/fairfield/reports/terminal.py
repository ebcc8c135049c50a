"""The answers that end a run."""

import textwrap
from pathlib import Path

import pandas as pd

_WIDTH = 79


def answers(summary: pd.DataFrame, studies: list[str], results: Path) -> str:
    lines = []
    for row in summary.itertuples():
        told = row.answer or f"no answer ({row.status.replace('_', ' ')})"
        lines += textwrap.wrap(f"{row.dataset}: {told}", _WIDTH, subsequent_indent="  ")
    lines += [f"study {name}: {results / 'studies' / name / 'report.html'}" for name in studies]
    return "\n".join(["", *lines, "", f"Report: {results / 'index.html'}"])

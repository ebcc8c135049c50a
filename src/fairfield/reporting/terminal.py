"""The short table that ends a run."""

from pathlib import Path

import pandas as pd

from fairfield.reporting.words import fixed, size


def answers(summary: pd.DataFrame, studies: list[str], results: Path) -> str:
    rows = [["dataset", "b observed", "b predicted", "plot (units)", "plot size", "replications"]]
    for row in summary.itertuples():
        if row.status != "ok":
            rows.append([row.dataset, "–", "–", "–", row.status.replace("_", " "), ""])
            continue
        plot = size(row.units_x, row.units_y) + (" *" if row.plot_status == "at_edge" else "")
        count = f"{row.replications:.0f} for {row.difference:g}%" if row.replications > 0 else "–"
        lengths = size(row.width, row.height, row.length_unit)
        rows.append(
            [row.dataset, fixed(row.b_observed), fixed(row.b_predicted), plot, lengths, count]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows if len(rows) > 1]
    if (summary.plot_status == "at_edge").any():
        lines.append("* the largest that the field can test; a larger plot may be better")
    lines += [f"study {name}: {results / 'studies' / name / 'report.html'}" for name in studies]
    return "\n".join(["", *lines, "", f"Report: {results / 'index.html'}"])

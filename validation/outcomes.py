"""What the dummy trials on fields left out came to, as tables and a plot."""

from pathlib import Path

import numpy as np
import pandas as pd

from fairfield.reports.canvas import BLUE, GREEN, GREY, ORANGE, new_axes, styled
from fairfield.reports.legends import add_legend
from validation.constants import field_weights, quantile
from validation.laid_out import LAID_OUT
from validation.public_trials import UNTOUCHED

OUTCOMES = Path(__file__).with_name("dummy_trials.csv")
KINDS = {"halves": "Same season", "season": "Next season", "pooled": "Next, from pooled seasons"}
_PREDICTORS = {"observed": "The observed variances", "smith": "Smith's law"}
_PREDICTORS |= {
    "b_x_b_y": "The law with b_x and b_y",
    "ladder": "`ladder`",
    "combined": "`combined`",
}


def outcomes() -> pd.DataFrame:
    """A plan whose block has no place on the other grid was not tried, and is left out."""
    return pd.read_csv(OUTCOMES, dtype={"known": str, "other": str}).dropna(subset="needed")


def share(met: pd.Series, rows: pd.DataFrame) -> float:
    return float(np.average(met.astype(float), weights=field_weights(rows)))


def groups(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    found = {name: rows[rows.kind == kind] for kind, name in KINDS.items()}
    return found | {
        "Same season, held-out fields": rows.query("kind == 'halves' and source in @UNTOUCHED")
    }


def assurance(rows: pd.DataFrame) -> pd.DataFrame:
    table = {}
    for name, own in groups(rows).items():
        ratios = (np.exp(quantile(own.log_ratio, own, level)) for level in (0.1, 0.5, 0.9))
        table[name] = {
            "fields": own.field.nunique(),
            "plans": len(own),
            "had the power": f"{share(own.assured >= own.needed, own):.0%}",
            "replications: planned / needed": f"{quantile(own.assured / own.needed, own, 0.5):.2f}",
            "had the power without assurance": f"{share(own.as_predicted >= own.needed, own):.0%}",
            "variance: real / predicted": ", ".join(f"{ratio:.2f}" for ratio in ratios),
        }
    return pd.DataFrame(table).T


def curve_errors(rows: pd.DataFrame) -> pd.DataFrame:
    halves, columns = rows[rows.kind == "halves"], {}
    for name, own in (("all", halves), ("held-out", halves[halves.source.isin(UNTOUCHED)])):
        fields = own.groupby("field")[[f"error_{key}" for key in _PREDICTORS]].mean()
        columns |= {f"median, {name}": fields.median(), f"mean, {name}": fields.mean()}
    return pd.DataFrame(columns).set_axis(list(_PREDICTORS.values()))


def pooling(rows: pd.DataFrame) -> dict[str, float]:
    """On the seasons that have one before them: all the others pooled, against that one alone."""
    pooled = rows[rows.kind == "pooled"].set_index(["field", "other"])
    last = rows[(rows.kind == "season") & (rows.known < rows.other)].set_index(["field", "other"])
    both, found = pooled.index.intersection(last.index), {}
    for name, table in (("pooled", pooled), ("last", last)):
        own = table.loc[both].reset_index()
        found[f"{name}_error"] = share(own.miss.abs(), own)
        found[f"{name}_cost"] = quantile(own.cost_ratio, own, 0.5)
        found[f"{name}_replications"] = quantile(own.assured / own.needed, own, 0.5)
        found[f"{name}_power"] = share(own.assured >= own.needed, own)
    return found | {"pooled_fields": own.field.nunique(), "pooled_seasons": len(own)}


def other_figures(rows: pd.DataFrame) -> dict[str, float]:
    own = rows[rows.kind == "halves"]
    return {
        "held": share(own.held, own),
        "at_edge": share(own.at_edge, own),
        "cost_ratio": quantile(own.cost_ratio, own, 0.5),
    }


def layouts() -> pd.DataFrame:
    """What the plans that were laid out and analysed came to, by entries."""
    rows, table = pd.read_csv(LAID_OUT), {}
    for entries, own in rows.groupby("entries"):
        spatial, blocks = (
            own[own.way == way].dropna(subset="level") for way in ("spatial", "blocks")
        )
        priced = own.dropna(subset="cost_ratio")
        table[entries] = {
            "cost / cost of complete blocks": f"{quantile(priced.cost_ratio, priced, 0.5):.2f}",
            "fields with a cost": priced.field.nunique(),
            "had the power": f"{share(spatial.level <= 0.8, spatial):.0%}",
            "fields tested": spatial.field.nunique(),
            "had the power: alpha and row-column": f"{share(blocks.level <= 0.8, blocks):.0%}",
        }
    return pd.DataFrame(table).T


def calibration_plot(rows: pd.DataFrame) -> bytes:
    levels = np.linspace(0, 1, 101)
    with styled():
        picture, axes = new_axes("", "", "assurance asked for (%)", "plans that it held for (%)")
        axes.plot([0, 100], [0, 100], "--", color=GREY, linewidth=1, label="equal")
        for (kind, name), colour in zip(KINDS.items(), (BLUE, ORANGE, GREEN), strict=True):
            own = rows[rows.kind == kind]
            held = [100 * share(own.level <= level, own) for level in levels]
            axes.plot(100 * levels, held, color=colour, label=name.lower())
        add_legend(axes)
    return picture.png()

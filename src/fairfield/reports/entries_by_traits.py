"""The means of the several traits of a trial, side by side."""

import math
from collections.abc import Mapping

import pandas as pd

from fairfield.shared.transforms import ANGLE
from fairfield.storage.tables import Tables
from fairfield.trials.networks.analysis import NetworkSummary

_OF_A_MEAN = ["estimate", "standard_error", "rank", "letters", "percent_of_check", "is_check"]
_OF_A_TRAIT = ["lsd", "cv", "better"]
_TYPES = dict.fromkeys(("trial", "trait", "treatment", *_OF_A_MEAN, *_OF_A_TRAIT), "float64")
_TYPES |= dict.fromkeys(("trial", "trait", "treatment", "letters", "better"), "str")
_TYPES |= {"is_check": "bool"}


def entries_by_traits(traits: Mapping[tuple[str, str], Tables]) -> pd.DataFrame:
    """Stack the chosen model's means of each series. ``traits`` are by trial and trait."""
    parts = [pd.DataFrame(columns=list(_TYPES))]
    for (trial, trait), tables in traits.items():
        if "treatment_means" not in tables:
            parts.append(
                _of_a_network(tables, trait).assign(trial=trial).reindex(columns=list(_TYPES))
            )
            continue
        means, [model] = (
            tables["treatment_means"].query("chosen"),
            tables["trial_models"].query("chosen")[_OF_A_TRAIT].to_dict("records"),
        )
        label = trait if not tables.field.transform.changes_values else tables.field.value_label
        if tables.field.transform is ANGLE:
            # The means are proportions, which the LSD of their angles does not apply to.
            label, model["lsd"] = f"{trait} (proportion)", math.nan
        parts.append(means.assign(trial=trial, trait=label, **model)[list(_TYPES)])
    return pd.concat([each.astype(_TYPES) for each in parts], ignore_index=True)


def _of_a_network(tables: Tables, trait: str) -> pd.DataFrame:
    means, network = tables["entry_means"], NetworkSummary.from_frame(tables["network"])
    return means.assign(
        trait=f"{network.value_label if network.transform.changes_values else trait} (BLUP)",
        estimate=means.blup,
        standard_error=means.blup_standard_error,
        letters="",
        better=network.better,
    )


def side_by_side(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return for each trial a row for each entry, and columns of means and letters for each trait.

    The entries are in the order of the first trait. Two last rows have each trait's LSD and CV.
    """
    found = {}
    for trial, rows in table.groupby("trial", sort=False):
        columns, feet = dict[str, pd.Series](), {}
        for trait, own in rows.groupby("trait", sort=False):
            ranked = own.sort_values("rank", kind="stable").set_index("treatment")
            columns[trait] = ranked.estimate
            columns |= {f"{trait}: group": ranked.letters} if ranked.letters.any() else {}
            feet[trait] = [ranked.lsd.max(), ranked.cv.max()]
        wide = pd.concat(
            [pd.concat(columns, axis=1), pd.DataFrame(feet, ["LSD", "CV (%)"]).dropna(how="all")]
        )
        found[str(trial)] = wide.reset_index(names="entry", allow_duplicates=True)
    return found

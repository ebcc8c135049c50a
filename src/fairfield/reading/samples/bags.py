"""Composite samples: cores that were bulked into bags, each of which has one result."""

import pandas as pd

from fairfield.shared.errors import listed
from fairfield.shared.record import Record


def with_values_of_bags(samples: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Give each core the mean of its bag's results. Cores with no id or place become one row."""
    keys = list(samples.filter(["composite", "visit"]))
    bags = samples.groupby(keys, observed=True)["value"]
    if (differ := bags.nunique() > 1).any():
        names = list(differ[differ].index.get_level_values(0).unique())
        record.warn(
            f"These bags have several results, which are averaged as repeated analyses: "
            f"{listed(names)}. If each core was analysed by itself, give each a bag of its own."
        )
    samples = samples.assign(value=bags.transform("mean").fillna(samples["value"]))
    if "place" in samples or "x" in samples:
        return samples
    return samples.drop_duplicates(keys)

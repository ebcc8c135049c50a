"""The strata that a sample sheet carries, and the samples' own names for them."""

import numpy as np
import pandas as pd
import shapely

from fairfield.shared.georeference import Georeference
from fairfield.shared.labels import label_key
from fairfield.surveys.sheet_facts import SheetFacts


def strata_of_a_sheet(facts: SheetFacts, where: Georeference) -> pd.DataFrame:
    """Return the rows of the table `strata`, with outlines in the analysis's own x and y."""

    def laid(outline: str) -> str:
        crs = facts.crs if where.crs else ""
        shape = shapely.from_wkt(outline)
        return shapely.transform(
            shape, lambda xy: np.column_stack(where.from_data(xy[:, 0], xy[:, 1], crs))
        ).wkt

    rows = [(own.name, own.area, own.outline and laid(own.outline)) for own in facts.strata]
    return pd.DataFrame(rows, columns=["stratum", "area", "outline"])


def spelled_as(labels: pd.Series, strata: pd.DataFrame) -> pd.Series:
    """Spell each label as its stratum is, where a spreadsheet has turned 01 to 1."""
    exact, alike = set(strata.stratum), {label_key(name): name for name in strata.stratum}
    names = {
        own: own if own in exact else alike.get(label_key(own), own) for own in labels.unique()
    }
    return labels.map(names).astype("str")

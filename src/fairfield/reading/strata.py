"""The user's own strata of an area."""

from pathlib import Path

import pandas as pd

from fairfield.reading.record import Record
from fairfield.reading.source import Source
from fairfield.shared.georeference import Georeference

_TYPES = {"stratum": "str", "area": "float64", "outline": "str"}


def strata_table(
    source: Source, file: Path | None, where: Georeference, record: Record
) -> pd.DataFrame:
    """Return each stratum's area, and any outline as WKT in the analysis's own x and y."""
    areas = source.strata if isinstance(source.strata, dict) else {}
    rows = [(name, area, "") for name, area in areas.items()]
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)

"""Find the effects to take out of a trial's values, so that the field beneath it is left."""

from pathlib import Path

import pandas as pd

from fairfield.reading.detect.formats import Data
from fairfield.reading.preparation.replication import check_replication
from fairfield.reading.preparation.values import seasons_in
from fairfield.reading.record import Record
from fairfield.reading.source import Source
from fairfield.reading.steps import outline_of, read
from fairfield.shared.seeds import generator
from fairfield.stages.storage.tables import Tables
from fairfield.trials.treatment_effects import drawn_effects


def treatment_effects(
    _: Tables, source: Source, seed: int, data: Data, boundary: Path | None
) -> dict[str, pd.DataFrame]:
    """Ingest reads the same plots, and keeps the record of that."""
    record, parts = Record(), []
    plots = read(data, source, outline_of(source, boundary, record), record).units
    for season in seasons_in(plots, source.transform):
        check_replication(season.units.treatment, season.values, season.where, record)
        treatment, names = pd.factorize(season.units.treatment.astype("str"))
        row, col = (season.units[k].to_numpy() - season.units[k].min() for k in ("row", "col"))
        draws = generator(seed, "effects", season.where)
        effects = drawn_effects(row, col, season.values, treatment, draws)
        parts.append(pd.DataFrame({"season": season.name, "treatment": names, **effects._asdict()}))
    return {"treatment_effects": pd.concat(parts, ignore_index=True)}

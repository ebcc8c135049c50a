"""Find the effects to take out of a trial's values, so that the field beneath it is left."""

import numpy as np
import pandas as pd

from fairfield.keys.source import Source
from fairfield.reading.detect.formats import Data
from fairfield.reading.preparation.replication import check_replication
from fairfield.reading.preparation.values import seasons_in
from fairfield.reading.steps import SideFiles, outline_of, read
from fairfield.shared.record import Record
from fairfield.shared.seeds import generator
from fairfield.stages.harvest import labels_of
from fairfield.storage.tables import Tables
from fairfield.trials.analysis.harvest import Harvest, Labels
from fairfield.trials.treatment_effects import drawn_effects


def treatment_effects(
    _: Tables, source: Source, compares: bool, seed: int, data: Data, files: SideFiles
) -> dict[str, pd.DataFrame]:
    """Ingest reads the same plots, and keeps the record. Here replicates are part of the field."""
    record, parts = Record(), []
    outline = outline_of(source, files.boundary, record)
    placed = read(data, source, outline, files, record, compares)
    assert placed.step is not None
    for season in seasons_in(placed.units, source.scale):
        plots, names = season.units, labels_of(season.units.treatment, "")
        check_replication(plots.treatment, season.values, season.where, record)
        places = plots.row.to_numpy(), plots.col.to_numpy(), placed.unit, placed.step
        whole = Labels("", [""], np.zeros(len(plots), int))
        harvest = Harvest(season.values, *places, names, whole)
        effects = drawn_effects(harvest, generator(seed, "effects", season.where))
        if "season" in plots and plots.season.nunique() < placed.units.season.nunique():
            relative = 1 if source.scale.logarithmic else 100 / season.values.mean()
            effects = effects._replace(genetic_variance=effects.genetic_variance * relative**2)
        columns = {"season": season.name, "treatment": names.names, **effects._asdict()}
        parts.append(pd.DataFrame(columns))
    return {"treatment_effects": pd.concat(parts, ignore_index=True)}

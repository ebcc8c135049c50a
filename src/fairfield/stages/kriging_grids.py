"""Relate the kriging error to the spacing of a grid, and find the spacing for each target."""

from dataclasses import replace

import pandas as pd

from fairfield.config.sections import Relative, SamplingSettings
from fairfield.geostatistics.kriging.grid_tables import Grids
from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.field import Field
from fairfield.storage.files import not_applicable
from fairfield.storage.tables import Tables
from fairfield.surveys.area import Area
from fairfield.surveys.mapping import variogram_inflation
from fairfield.surveys.spacings import SpacingBrief, map_spacing_table, spacing_table
from fairfield.trials.brief import BEST

USUAL_TARGET = Relative(percent=10)


def kriging_grids(
    tables: Tables, settings: SamplingSettings, for_a_map: bool, seed: int
) -> dict[str, pd.DataFrame]:
    if "structures" not in tables:
        names = ("kriging_variances", "sampling_plans", "kriging_weights")
        return dict.fromkeys(names, not_applicable())
    field, models, pattern = tables.field, tables.models, settings.pattern
    for name in (name for name in settings.hypotheses if name not in models):
        problem = f"`sampling.hypotheses` names '{name}', which this dataset lacks."
        raise InputError(f"{problem} {suggestion(name, models)}")
    chosen = {name: models[name] for name in settings.hypotheses}
    brief = spacing_brief(settings, field, for_a_map)
    grids = Grids(field, chosen, settings.neighbours, brief.aspect, brief.block)
    if for_a_map:
        raised = {name: own.scaled(inflation_of(tables, name)) for name, own in chosen.items()}
        plans = map_spacing_table(replace(grids, models=raised), brief, Area(tables.area), seed)
    else:
        over_the_area = brief.targets and brief.statistic != "max"
        plans = spacing_table(grids, brief, Area(tables.area) if over_the_area else None, seed)
    return {
        "kriging_variances": grids.variances(settings.spacings),
        "sampling_plans": plans,
        "kriging_weights": grids.weights([at.x for at in pattern], [at.y for at in pattern]),
    }


def spacing_brief(settings: SamplingSettings, field: Field, for_a_map: bool) -> SpacingBrief:
    targets = settings.standard_error or ([USUAL_TARGET] if for_a_map else [])
    return SpacingBrief(
        [_in_values(target, field) for target in targets],
        settings.neighbours,
        settings.statistic,
        settings.block.rectangle if settings.block else None,
        settings.aspect,
        angle=None if settings.angle == BEST else float(settings.angle),
        stretch="aspect" not in settings.model_fields_set,
    )


def inflation_of(tables: Tables, hypothesis: str) -> float:
    """Return the factor by which a fitted variogram is raised, since it is only an estimate."""
    fitted = tables.fits[hypothesis].parameters > 0
    return variogram_inflation(tables.field.observations) if fitted else 1.0


def _in_values(target: float | Relative, field: Field) -> float:
    if not isinstance(target, Relative):
        return target
    if not field.has_scale:
        raise InputError(
            "a target in percent needs a mean, and values that do not go below 0. Give "
            "`sampling.standard_error` in the unit of the values."
        )
    return field.from_percent(target.percent)

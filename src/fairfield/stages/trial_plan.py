"""Plan the trial: its plot, design and replications, its field book and its prescription."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from fairfield.config.design import DesignSettings
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.keys.source import Source
from fairfield.shared.domains.shapes import shape_from
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.stages.site import design_on, plot_costs, site_of
from fairfield.storage.tables import Tables
from fairfield.trials.assurance import Horizon
from fairfield.trials.past.pooled_error import PooledError
from fairfield.trials.past.site import pooled_site
from fairfield.trials.planning import Placement, PlannedTrial, plan_trial, treatments_to_repeat
from fairfield.trials.site import Site


def trial_plan(
    tables: Tables,
    design: DesignSettings,
    source: Source,
    follows_a_harvest: bool,
    bounded: bool,
    method: str,
    seed: int,
    site: str,
    traits: Mapping[str, Tables] | None = None,
) -> dict[str, pd.DataFrame]:
    """Plan the trial. ``traits`` has the tables of all the series that share the plan, by name."""
    pooled = PooledError.if_any(tables.get("pooled_error", pd.DataFrame()))
    harvest = tables["past_entries" if pooled else "observations"]
    if follows_a_harvest and len(harvest) and (entries := treatments_to_repeat(harvest)):
        design = design.with_treatments(entries)
    if objection := design.objection_for(source):
        raise InputError(objection)
    if pooled:
        return _from_past_trials(pooled, tables, design, seed).to_tables()
    design = design_on(tables, design)
    brief = design.brief_on(bounded)
    edge = shape_from(tables["field_edge"]) if design.rates else None

    def site_from(own: Tables) -> Site:
        return site_of(own, plot_costs(own, brief.plot, method), seed)

    sites = {name: site_from(own) for name, own in (traits or {}).items()}
    placement = Placement(tables.georeference, seed, site, design.rates, edge)
    return plan_trial(site_from(tables), brief, placement, sites).to_tables()


def _from_past_trials(
    pooled: PooledError, tables: Tables, design: DesignSettings, seed: int
) -> PlannedTrial:
    brief = replace(design.brief_on(False), on_field=False, horizon=str(Horizon.NEXT_SEASON))
    site = pooled_site(pooled, tables.field, tables.models[COMBINED], brief.plot)
    # Other trials give another randomization.
    return plan_trial(site, brief, Placement(Georeference(), seed, f"{pooled.variance:.4g}"))

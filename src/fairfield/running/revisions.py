"""What today's methods compute otherwise than earlier ones, so that a rerun may differ there."""

import re

import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED

# A manifest without the number is of 1.
METHODS = 3
# Revised in 2.
_TABLES = {"recommendation", "designs", "scenarios", "ingest_record"}
# These rest on the domain, which for scattered points now follows their outline.
_OF_THE_DOMAIN = {"field", "outline", "auxiliary", "dispersion", "supports", "heterogeneity"}
_OF_THE_DOMAIN |= {"plot_costs", "optimum_plots"}
_COLUMNS = {
    "dispersion": "lower|upper",
    "heterogeneity": ".*_(lower|upper)",
    "optimum_plots": ".*_(lower|upper)|note",
    "summary": ".*_predicted|units_.|width|height|replications|status|cause|plot_status",
}
# Revised in 3: the fit that takes treatment effects out, and so all but these tables of such data.
_BEFORE_THE_EFFECTS = {"domain", "boundary", "outline", "georeference", "observations"}
# Also all of a yield map; surveys; a plan that must now fit its field; and a second site's draws.
_OF_A_SURVEY = {"survey_plan", "survey_designs", "sample_places", "error_map", "sampling_plans"}
_OF_A_PLAN = {"recommendation", "designs", "scenarios", "assurance", "optimum_plots", "field_book"}
_LATER_COLUMNS = {"field_book": ["plot_id", "treatment"], "summary": ["samples", "answer"]}


def unrevised(name: str, table: pd.DataFrame, methods: int, fields: pd.DataFrame) -> pd.DataFrame:
    """The part of a table that these ``methods`` and today's agree on.

    ``fields`` has a row for each dataset that the table is of, and says whether it is ``refitted``
    to its land.
    """
    if methods < 3:
        table = _unrevised_in_3(name.removesuffix("_without"), table, fields)
    if methods >= 2:
        return table
    if name in _TABLES or (name in _OF_THE_DOMAIN and (fields.layout == "points").all()):
        return pd.DataFrame()
    rests_on = table.filter(["hypothesis", "source"])
    columns = [column for column in table if not re.fullmatch(_COLUMNS.get(name, ""), column)]
    return table.loc[(rests_on != COMBINED).all(axis=1), columns].reset_index(drop=True)


def _unrevised_in_3(name: str, table: pd.DataFrame, fields: pd.DataFrame) -> pd.DataFrame:
    planned = name in (*_OF_A_PLAN, "summary") and fields.refitted.any()
    if planned or name in _OF_A_SURVEY or (fields.layout == "yield_map").any():
        return pd.DataFrame()
    if "effects" in fields and fields.effects.any():
        kept = name in _BEFORE_THE_EFFECTS
        return table.drop(columns="value", errors="ignore") if kept else pd.DataFrame()
    return table.drop(columns=_LATER_COLUMNS.get(name, []), errors="ignore")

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
# And the plan: where it must fit its land, and the draws of a site that is not the first.
_OF_THE_PLAN = {
    "recommendation",
    "designs",
    "scenarios",
    "assurance",
    "optimum_plots",
    "field_book",
}
_PLANNED = "units_.|width|height|.*replications.*|status|cause|pl(ot|an)_status|planned_.*"


def unrevised(name: str, table: pd.DataFrame, methods: int, fields: pd.DataFrame) -> pd.DataFrame:
    """The part of a table that these ``methods`` and today's agree on.

    ``fields`` has a row for each dataset that the table is of.
    """
    if methods < 3 and "effects" in fields and fields.effects.any():
        kept = name in _BEFORE_THE_EFFECTS
        table = table.drop(columns="value", errors="ignore") if kept else pd.DataFrame()
    if methods < 3 and name in _OF_THE_PLAN:
        return pd.DataFrame()
    if methods < 3 and name == "summary":
        table = table.loc[:, ~table.columns.str.fullmatch(_PLANNED)]
    if methods >= 2:
        return table
    if name in _TABLES or (name in _OF_THE_DOMAIN and (fields.layout == "points").all()):
        return pd.DataFrame()
    rests_on = table.filter(["hypothesis", "source"])
    columns = [column for column in table if not re.fullmatch(_COLUMNS.get(name, ""), column)]
    return table.loc[(rests_on != COMBINED).all(axis=1), columns].reset_index(drop=True)

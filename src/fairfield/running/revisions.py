"""What today's methods compute otherwise than earlier ones, so that a rerun may differ there."""

import re

import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED

# A manifest without the number is of 1.
METHODS = 2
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


def unrevised(name: str, table: pd.DataFrame, scattered: bool) -> pd.DataFrame:
    """The part of a table that every version of the methods agrees on."""
    if name in _TABLES or (scattered and name in _OF_THE_DOMAIN):
        return pd.DataFrame()
    rests_on = table.filter(["hypothesis", "source"])
    kept = [column for column in table if not re.fullmatch(_COLUMNS.get(name, ""), column)]
    return table.loc[(rests_on != COMBINED).all(axis=1), kept].reset_index(drop=True)

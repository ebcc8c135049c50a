"""Weigh the means of several trials by their errors, and rank the entries over them all."""

from collections.abc import Mapping

import pandas as pd

from fairfield.config.sections import ComparisonSettings
from fairfield.keys.table import TableKeys
from fairfield.stages.comparison import comparison_brief
from fairfield.storage.tables import Tables
from fairfield.trials.analysis.result import TreatmentComparison
from fairfield.trials.networks.analysis import LEVEL, analyse_network
from fairfield.trials.networks.first_stage import Environment


def multi_environment(
    _: Tables,
    environments: list[dict[str, str]],
    cautions: list[str],
    source: TableKeys,
    settings: ComparisonSettings,
    checks: list[str],
    trials: Mapping[str, Tables],
) -> dict[str, pd.DataFrame]:
    found = [_environment(own, trials.get(own["dataset"])) for own in environments]
    brief = comparison_brief(source, settings, checks, LEVEL, in_a_network=True)
    return analyse_network(found, brief, cautions).to_tables()


def _environment(listed: dict[str, str], tables: Tables | None) -> Environment:
    labels = listed["dataset"], listed["site"], listed["year"], listed["cause"]
    if tables is None:
        return Environment(*labels)
    result = TreatmentComparison.from_tables(tables)
    return Environment(*labels, result, tables.field, tables.warnings, tables["observations"])

"""The report on one study, by its kind."""

from collections.abc import Mapping

import pandas as pd

from fairfield.reports.canvas import Picture
from fairfield.reports.chart_report import chart_report
from fairfield.reports.triplet_report import triplet_report

_REPORTS = {"standard_charts": chart_report, "scale_triplet": triplet_report}


def study_report(
    kind: str, name: str, tables: Mapping[str, pd.DataFrame]
) -> tuple[str, list[Picture]]:
    return _REPORTS[kind](name, tables)

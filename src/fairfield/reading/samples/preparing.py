"""Whether a survey's samples suit their purpose, and their values on the scale of the analysis."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.keys.source import Source
from fairfield.reading.check import check_analysable, check_places
from fairfield.reading.layout import Placed
from fairfield.reading.preparation.values import analysed
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.shared.transforms import AS_MEASURED


def checked(
    placed: Placed,
    source: Source,
    name: str,
    needs_places: bool,
    record: Record,
) -> Placed:
    """Refuse samples that the purpose cannot use. Only an estimate takes bags and visits."""
    units = placed.units
    if needs_places and not placed.located:
        raise InputError(
            f"{name} gives no places, which this purpose needs. "
            "Name `x` and `y` under `columns`, or give the plan's sample_places.csv as "
            "`sample_sheet`. `purpose: estimate` gives the mean without them."
        )
    if not needs_places:
        if placed.located and not np.ptp(units[["x", "y"]].to_numpy(), axis=0).any():
            raise InputError("all the points are at one place. Check the `columns` x and y.")
        if placed.located and units.duplicated(list(units.filter(["x", "y", "visit"]))).any():
            record.warn(
                "Some samples with different ids or bags have the same x and y. They are kept "
                "apart. If they are repeats, give them one id."
            )
        return placed
    for key, found in (("composite", "bulked samples"), ("visit", "several visits")):
        if key in units and units[key].nunique() > 1:
            raise InputError(
                f"{name} has {found}, and a plan or a map needs single samples of one visit. Give "
                "`purpose: estimate`."
            )
    check_analysable(units, source.scale, name, compares=False)
    check_places(units, record)
    return replace(placed, units=units.filter(["x", "y", "value", "stratum"]))


def prepared(placed: Placed, source: Source, record: Record) -> pd.DataFrame:
    """Return the samples with `value` transformed and detrended, and `measured` as it was."""
    units = placed.units
    values = source.scale.forward(units["value"].to_numpy())
    if source.trend != "none":
        plain = units[["x", "y"]].assign(value=values)
        values = analysed(plain, AS_MEASURED, source.trend, None, False, record)["value"].to_numpy()
    return units.assign(value=values, measured=units["value"])

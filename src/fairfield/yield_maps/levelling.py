"""The levelling of several combines' calibrations, from where they cut side by side."""

import numpy as np
import pandas as pd

from fairfield.shared.errors import InputError, listed
from fairfield.shared.record import Record
from fairfield.yield_maps.neighbours import SideBySide

_FEWEST_PAIRS, _MOST_MACHINES = 30, 8
# A machine is confounded with the treatments if its shares of two of them differ by more.
_CONFOUNDED = 0.5


def levelled(records: pd.DataFrame, pairs: SideBySide, about: str, record: Record) -> pd.DataFrame:
    """Scale each machine's yields so that neighbouring passes agree. The mean stays as it is.

    Machines that cannot be levelled are named again, in the column `unlevelled`.
    """
    machine, names = pd.factorize(records.machine.fillna(""), sort=True)
    if not 1 < len(names) <= _MOST_MACHINES:
        return records
    values = records["value"].to_numpy()
    zone = records.zone.to_numpy() + 1 if "zone" in records else np.zeros(len(records), int)
    levels = _log_levels(np.log(np.where(values > 0, values, np.nan)), machine, zone, pairs)
    if levels is None:
        record.warn(
            f"The records{about} are of the machines {listed(list(names))}, which cannot be "
            "levelled: they did not cut side by side, or only in different treatments. A "
            "difference in their calibration stays in the yields."
        )
        return records.assign(unlevelled=names[machine])
    factors = np.exp(-levels)
    factors *= np.nansum(values) / np.nansum(values * factors[machine])
    each = [f"{name} by {factor:.3f}" for name, factor in zip(names, factors, strict=True)]
    record.warn(
        f"The machines{about} are levelled, so that their passes agree where they cut side by "
        f"side. The yields are multiplied: {listed(each)}. `cleaning: {{level: false}}` turns this "
        "off."
    )
    return records.assign(value=values * factors[machine])


def check_not_confounded(records: pd.DataFrame) -> None:
    """Refuse a trial whose treatments, in `zone`, went to machines that were not levelled."""
    if "unlevelled" not in records:
        return
    shares = pd.crosstab(records.zone, records.unlevelled, normalize="index")
    if (shares.max() - shares.min()).max() > _CONFOUNDED:
        raise InputError(
            f"the treatments were cut by different machines ({listed(list(shares))}), so there is "
            "no answer: a difference may be that of their calibration alone. If you have checked "
            "both against a weighbridge, add `cleaning: {level: false}`. Next time, cut each block "
            "with one machine."
        )


def _log_levels(
    logs: np.ndarray, machine: np.ndarray, zone: np.ndarray, pairs: SideBySide
) -> np.ndarray | None:
    """Fit each machine's level to the median steps between passes, beside those of the zones."""
    steps = pd.Series(logs[pairs.own] - logs[pairs.beside]).groupby(
        [machine[pairs.own], machine[pairs.beside], zone[pairs.own], zone[pairs.beside]]
    )
    found = steps.agg(["median", "count"]).query(f"count >= {_FEWEST_PAIRS}")
    one, other, own_zone, other_zone = (found.index.get_level_values(k) for k in range(4))
    machines, zones = np.eye(machine.max() + 1)[:, 1:], np.eye(zone.max() + 1)
    nuisance = zones[own_zone] - zones[other_zone]
    terms = np.hstack([machines[one] - machines[other], nuisance])
    rank = np.linalg.matrix_rank
    if found.empty or rank(terms) < rank(nuisance) + machine.max():
        return None
    weights = np.sqrt(found["count"].to_numpy())
    fitted = np.linalg.lstsq(terms * weights[:, None], found["median"].to_numpy() * weights)[0]
    return np.append(0, fitted[: machine.max()])

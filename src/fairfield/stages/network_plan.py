"""Plan the next trials: their sites, years and replications, and a field book for each site."""

import pandas as pd

from fairfield.config.amounts import Absolute
from fairfield.config.design import ASSUMED_COSTS, DesignSettings
from fairfield.storage.tables import Tables
from fairfield.trials.networks.analysis import NetworkAnalysis
from fairfield.trials.networks.planning import NetworkRequest, plan_network

_PLAIN_KEYS = {"checks", "keep", "replications", "max_sites", "max_years", "max_cost"}
_PLAIN_KEYS |= {"alpha", "power", "assurance"}


def network_plan(
    tables: Tables, design: DesignSettings, seed: int, books_in: str
) -> dict[str, pd.DataFrame]:
    given, target = design.model_fields_set, design.difference
    costs = design.cost.model_dump(exclude_none=True)
    detects = design.objective == "cheapest_trial" if design.objective else "difference" in given
    difference = target.absolute if isinstance(target, Absolute) else target
    asked = NetworkRequest(
        **ASSUMED_COSTS | costs,
        assumed=", ".join(f"cost.{k}" for k in ("per_trial", *ASSUMED_COSTS) if k not in costs),
        entries=design.names if "treatments" in given else None,
        difference=difference if detects else None,
        absolute=isinstance(target, Absolute),
        max_replications=design.max_replications if "max_replications" in given else None,
        books_in=books_in,
        **design.model_dump(include=_PLAIN_KEYS),
    )
    return plan_network(NetworkAnalysis.from_tables(tables), asked, seed).to_tables()

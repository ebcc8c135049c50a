"""What the sentences of a Methods paragraph are written from."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fairfield.config.design import DesignSettings
from fairfield.config.sections import HeterogeneitySettings, SamplingSettings, VariogramSettings
from fairfield.keys.source import Source
from fairfield.reports.methods.references import Citations
from fairfield.storage.tables import Tables


@dataclass(frozen=True)
class Settings:
    """The config keys that no table shows. A dataset has only those that one of its stages took."""

    source: Source | None = None
    variogram: VariogramSettings = field(default_factory=VariogramSettings)
    heterogeneity: HeterogeneitySettings = field(default_factory=HeterogeneitySettings)
    sampling: SamplingSettings = field(default_factory=SamplingSettings)
    design: DesignSettings = field(default_factory=DesignSettings)
    auxiliary_method: str = "exact"
    seed: int | None = None


@dataclass(frozen=True)
class Done:
    """The ``tables`` of a dataset, the ``settings`` behind them, and the works that are cited."""

    tables: Tables
    settings: Settings
    cite: Citations

    def has(self, table: str) -> bool:
        return table in self.tables and not self.tables[table].empty


def joined(items: Sequence[str]) -> str:
    """Join all the items, however many.

    >>> joined(["a", "b", "c"]), joined(["a"])
    ('a, b and c', 'a')
    """
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def percent(share: float) -> str:
    return f"{100 * share:g}%"

"""The role of each column of a trial, and a finding that some column may have another."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

# The values speak for a finding if its p is below this.
EVIDENT = 0.01
# The roles that are no keys of `columns`.
_ELSEWHERE = {"design": "comparison.design", "split_by": "split_by"}


@dataclass(frozen=True)
class Roles:
    """One reading of a trial's table: a header, or none, for each key of the config.

    The columns that are ``settled`` keep the role that they have here, or their lack of one.
    """

    treatment: tuple[str, ...] = ()
    value: str = ""
    replicate: str = ""
    block: str = ""
    plot: str = ""
    row: str = ""
    col: str = ""
    site: str = ""
    year: str = ""
    visit: str = ""
    out_of: str = ""
    covariates: tuple[str, ...] = ()
    split_by: tuple[str, ...] = ()
    design: str = ""
    settled: tuple[str, ...] = ()

    @property
    def places(self) -> list[str]:
        return [self.row, self.col] if self.row else []

    @property
    def blocks(self) -> list[str]:
        return [header for header in (self.replicate, self.block) if header]

    @property
    def groups(self) -> list[str]:
        """The headers within which each plot has one value."""
        return [*self.split_by, *filter(None, [self.site, self.year, self.visit])]

    @property
    def headers(self) -> set[str]:
        single = self.value, self.plot, self.out_of
        lists = self.treatment, self.places, self.blocks, self.groups, self.covariates
        return {*single, *(header for own in lists for header in own)}


@dataclass(frozen=True)
class Finding:
    """Another reading of the column ``header``: some ``changes`` of roles, and their ``evidence``.

    Attributes:
        sure: Whether the table leaves little doubt, so that `init` follows it without asking.
        question: What `init` asks if it is not sure. With none, it leaves the matter to the run.
        p: The chance that the column would explain so much of the values by accident. It is 0
            where the labels alone are the evidence.
        margin: The factor by which a p-value must change to count as another verdict. Weak
            evidence needs a wide one, since any other model moves a p-value a little.
    """

    header: str
    changes: Mapping[str, Any]
    evidence: str
    sure: bool = False
    question: str = ""
    p: float = 0.0
    margin: float = 1.0

    def applied_to(self, roles: Roles) -> Roles:
        return replace(roles, **self.changes)

    @property
    def keys(self) -> dict[str, Any]:
        """The changes as keys of the config. One that is to be removed has no value."""
        return {key_of(role): _as_in_a_config(role, own) for role, own in self.changes.items()}


def key_of(role: str) -> str:
    return _ELSEWHERE.get(role, f"columns.{role}")


def _as_in_a_config(role: str, given: str | tuple[str, ...]) -> str | list[str] | None:
    if isinstance(given, str):
        return given or None
    return list(given) if given[1:] or role == "covariates" else given[0]

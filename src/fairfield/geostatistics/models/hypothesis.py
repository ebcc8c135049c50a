"""A variogram with parameters left open. One that is given is fixed, and ``None`` is fitted."""

from dataclasses import dataclass, replace

from fairfield.geostatistics.models.formulas import FORMULAS

COMBINED = "combined"
OBSERVED = "observed"
LADDER = "ladder"
# Weighted least squares, and for scattered points REML where that is known to fail.
AUTO = "auto"


@dataclass(frozen=True)
class StructureSpec:
    """The specification of one structure. Only a ``geometric`` one has a ratio and an angle."""

    model: str
    partial_sill: float | None = None
    length: float | None = None
    geometric: bool = False
    ratio: float | None = None
    angle: float | None = None
    along: str | None = None
    shape: float | None = None

    @property
    def open(self) -> list[str]:
        """The names of the parameters to fit, among those that γ is not linear in."""
        formula = FORMULAS.get(self.model)
        # Without a sill, only the ratio of partial sill to length matters.
        names = ["length"] if formula and formula.correlation else []
        names += ["ratio", "angle"] if self.geometric else []
        names += ["shape"] if formula and formula.shape else []
        return [name for name in names if getattr(self, name) is None]


@dataclass(frozen=True)
class VariogramSpec:
    terms: tuple[StructureSpec, ...]
    nugget: float | None = None
    support: str = "unit"
    deduction: str = "exact"
    shorten: str = "length"
    fit: str = "wls"

    @property
    def is_ladder(self) -> bool:
        return any(term.model == LADDER for term in self.terms)

    @property
    def fits_a_direction(self) -> bool:
        return any("ratio" in term.open for term in self.terms)

    @property
    def isotropic_twin(self) -> "VariogramSpec":
        """The same hypothesis without the directions and zonal terms that are to be fitted."""
        terms = (
            replace(term, geometric=False, angle=None) if "ratio" in term.open else term
            for term in self.terms
            if not (term.along and term.partial_sill is None)
        )
        return replace(self, terms=tuple(terms))

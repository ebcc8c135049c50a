"""Variogram hypotheses. A parameter that is given is fixed; one left out is fitted."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, WithJsonSchema, model_validator

from fairfield.geostatistics.models import hypothesis
from fairfield.geostatistics.models.formulas import ALIASES, FORMULAS, MODEL_NAMES, NUGGET
from fairfield.geostatistics.models.hypothesis import LADDER
from fairfield.keys.section import KeyedError, NonNegative, Positive, Section
from fairfield.shared import limits
from fairfield.shared.errors import suggestion

FitMethod = Literal["auto", "wls", "ols", "pairs_over_lag_squared", "ml", "reml"]
_IN_GSTAT = {"range": "length", "psill": "partial_sill", "kappa": "smoothness", "anis": "ratio"}
# The defaults for composites and for several sources. Each takes a search of the likelihood.
OF_UNEQUAL_SUPPORTS = ("exponential", "spherical", "anisotropic", "nested")
_MODELS = (*MODEL_NAMES, LADDER)


def _known_model(name: str) -> str:
    if name not in _MODELS:
        raise ValueError(f"unknown model '{name}'. {suggestion(name, _MODELS)}")
    return ALIASES.get(name, name)


Model = Annotated[str, AfterValidator(_known_model), WithJsonSchema({"enum": list(_MODELS)})]


class Term(Section):
    """One structure of a variogram."""

    model: Model | None = Field(None, description="The variogram formula.")
    partial_sill: NonNegative | None = Field(None, description="The structured variance, C1.")
    length: Positive | None = Field(None, description="The length a, in the direction of `angle`.")
    anisotropic: bool = Field(False, description="Fit `ratio` and `angle`, unless they are given.")
    ratio: Positive | None = Field(None, description="Length across `angle` over length along it.")
    angle: float | None = Field(None, description="Degrees anticlockwise from x.")
    along: Literal["x", "y"] | None = Field(None, description="Vary along this axis only (zonal).")
    smoothness: Positive | None = Field(None, description="ν of the matern model.")
    exponent: Positive | None = Field(None, description="The exponent of the power model.")

    @classmethod
    def advice_on(cls, key: str) -> str:
        ours = _IN_GSTAT.get(key)
        return f"Here that is '{ours}'." if ours else super().advice_on(key)

    @property
    def geometric(self) -> bool:
        return self.anisotropic or self.ratio not in (None, 1) or self.angle is not None

    def as_term(self) -> hypothesis.StructureSpec:
        given = self.model_dump(
            include={"model", "partial_sill", "length", "ratio", "angle", "along"}
        )
        shape = self.smoothness or self.exponent
        return hypothesis.StructureSpec(**given, geometric=self.geometric, shape=shape)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        extra = FORMULAS[self.model].shape if self.model in FORMULAS else None
        for key in ("smoothness", "exponent"):
            value = getattr(self, key)
            if value is not None and (extra is None or extra.name != key):
                raise KeyedError(f"the {self.model} model has no {key}. Remove the key.", key)
            if value is not None and extra and not extra.lowest <= value <= extra.highest:
                raise KeyedError(f"give a value from {extra.lowest} to {extra.highest}.", key)
        if self.geometric and (self.along or self.model == NUGGET):
            raise ValueError("a zonal or nugget structure has no ratio or angle. Remove them.")
        if self.model == NUGGET and self.length is not None:
            raise KeyedError("a nugget has no length. Remove the key.", "length")
        return self


class Hypothesis(Term):
    """A nugget plus one structure, written in place, or several under `structures`."""

    structures: list[Term] = Field([], max_length=limits.STRUCTURES, description="Nested terms.")
    nugget: NonNegative | None = Field(None, description="The nugget, at the support of the unit.")
    support: Literal["unit", "point"] = Field("unit", description="What given values describe.")
    deduction: Literal["exact", "approximate"] = Field(
        "exact", description="How the point model is deduced from the unit's."
    )
    shorten: Literal["length", "practical_range"] = Field(
        "length", description="What approximate deduction takes the unit's side from."
    )
    fit: FitMethod | None = Field(None, description="Overrides `fitting.method`.")

    @property
    def terms(self) -> list[Term]:
        if self.structures or (self.model == NUGGET and not self.along):
            return self.structures
        return [self]

    def as_hypothesis(self, usual_fit: str) -> hypothesis.VariogramSpec:
        terms = tuple(term.as_term() for term in self.terms)
        way = (self.support, self.deduction, self.shorten, self.fit or usual_fit)
        return hypothesis.VariogramSpec(terms, self.nugget, *way)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        inline = sorted(self.changed & set(Term.model_fields))
        if self.structures and inline:
            raise KeyedError(f"move `{inline[0]}` into one of the `structures`.", inline[0])
        if self.model == LADDER and self.changed != {"model"}:
            raise ValueError("the ladder takes no other keys. Write `{model: ladder}`.")
        if self.model == NUGGET and not self.along and self.partial_sill is not None:
            raise KeyedError("a pure nugget has no partial sill. Use `nugget`.", "partial_sill")
        if not self.structures and self.model is None:
            raise ValueError("say which model, as in `model: exponential`.")
        for place, term in enumerate(self.structures):
            if term.model in (None, LADDER) or (term.model == NUGGET and not term.along):
                mend = "give a `model` other than ladder; a nugget here needs `along`."
                raise KeyedError(mend, "structures", place)
        if self.deduction == "approximate":
            if any(term.geometric or term.along for term in self.terms):
                mend = "the papers' rule is for isotropic models. Use `deduction: exact`."
                raise KeyedError(mend, "deduction")
            if self.support == "point" and self.missing:
                mend = (
                    "approximate deduction fits at the unit's support, so it cannot hold a "
                    "point value fixed. Use `deduction: exact` or `support: unit`."
                )
                raise KeyedError(mend, "support")
        return self

    @property
    def missing(self) -> list[str]:
        """The parameters that only data can give."""
        if self.model == LADDER:
            return ["partial_sill"]
        absent = ["nugget"] if self.nugget is None else []
        for term in self.terms:
            formula = FORMULAS.get(term.model or "")
            shape = formula.shape.name if formula and formula.shape else ""
            absent += ["partial_sill"] if term.partial_sill is None else []
            absent += [shape if key == "shape" else key for key in term.as_term().open]
        return absent


def hypotheses_of_polygons() -> dict[str, Hypothesis]:
    """Return the defaults for samples that are all polygons.

    Their means cannot show how smooth the ground is, and a smooth model would claim to know what
    lies within them. This smoothness gave the best limits on uniformity trials and simulations.
    """
    rough: dict = {"model": "matern", "smoothness": 0.15}
    return {
        "rough": Hypothesis(**rough),
        "exponential": Hypothesis(model="exponential"),
        "rough_anisotropic": Hypothesis(**rough, anisotropic=True),
    }


def default_hypotheses(gridded: bool) -> dict[str, Hypothesis]:
    """Return the five models of Zhang et al. (1990), then those with features of real fields."""
    five = ("exponential", "spherical", "gaussian", "michaelis_menten", "linear")
    exponential = {"model": "exponential"}
    given: dict[str, dict] = {name: {"model": name} for name in five}
    given["anisotropic"] = {**exponential, "anisotropic": True}
    given["nested"] = {"structures": [exponential, exponential]}
    if gridded:
        strips = [{"model": NUGGET, "along": axis} for axis in "xy"]
        given["rows_and_columns"] = {"structures": [exponential, *strips]}
    else:
        given["bands"] = {"structures": [given["anisotropic"], exponential]}
    given[LADDER] = {"model": LADDER}
    return {name: Hypothesis(**keys) for name, keys in given.items()}

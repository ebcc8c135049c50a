"""The section `design`: what is asked of a trial."""

import math
import re
from itertools import product
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, Discriminator, Field, PrivateAttr, Tag

from fairfield.config.amounts import Absolute, Amount
from fairfield.keys.section import (
    COMPOUND,
    PLAIN,
    Counts,
    FixedSides,
    Label,
    Margins,
    NonNegative,
    Positive,
    Section,
)
from fairfield.keys.source import Source
from fairfield.plot_size.candidates import PlotBrief
from fairfield.shared import limits
from fairfield.trials.brief import BEST, SELECTION, Brief
from fairfield.trials.design import MAX_REPLICATIONS
from fairfield.trials.designs import designs
from fairfield.trials.field_book import COLUMNS
from fairfield.trials.planner import objection
from fairfield.trials.prescription import RATE_UNITS, Rates


class Cost(Section):
    """A plot of n units costs per_plot + n × per_unit."""

    per_plot: NonNegative | None = Field(None, description="K1; 4 is assumed.")
    per_unit: Positive | None = Field(None, description="K2; 1 is assumed.")
    per_trial: NonNegative | None = Field(
        None, description="With several sites: besides its plots."
    )


ASSUMED_COSTS: dict = {"per_plot": 4.0, "per_unit": 1.0}
_STRIP_TREATMENTS = 3
# Without an objective, any of these makes the cheapest whole trial the recommendation.
_TARGET_KEYS = {"treatments", "difference", "power", "alpha", "layout", "test"}
_TARGET_KEYS |= {"max_area", "max_cost"}
_LAYOUT_KEYS = {"checks", "analysis", "land", "block_size", "rows", "columns", "keep_apart"}
_PLAIN_KEYS = _TARGET_KEYS - {"treatments", "difference"}
_PLAIN_KEYS |= {"block_size", "keep_apart", "keep", "genetic_variance"}
_PLAIN_KEYS |= {"assurance", "horizon", "max_replications", "replications"}


def _distinct(names: list[str]) -> list[str]:
    for name in (name for place, name in enumerate(names) if name in names[:place]):
        raise ValueError(f"'{name}' is given twice. Give each treatment a name of its own.")
    return names


Names = Annotated[
    list[Label],
    Field(min_length=2, max_length=limits.PLANNED_TREATMENTS),
    AfterValidator(_distinct),
]


def _factorial(factors: dict[str, list[str]]) -> dict[str, list[str]]:
    for name in (
        name for name in factors if name.casefold() in (*COLUMNS, "geo_coordinates", "outline", "")
    ):
        raise ValueError(
            f"the field book has its own column '{name}'. Give the factor another name."
        )
    if (count := math.prod(map(len, factors.values()))) > 2000:
        raise ValueError(f"these factors make {count:,} treatments, and the limit is 2,000.")
    return factors


def _form(given: Any) -> str:
    return (
        "[factors]"
        if isinstance(given, dict)
        else (COMPOUND if isinstance(given, list | tuple) else PLAIN).tag
    )


Factors = Annotated[
    dict[Label, Names], Field(min_length=1, max_length=6), AfterValidator(_factorial)
]
Treatments = Annotated[
    Annotated[int, Field(ge=2, le=2000), PLAIN]
    | Annotated[Names, COMPOUND]
    | Annotated[Factors, Tag("[factors]")],
    Discriminator(_form),
]
Rate = Annotated[float, Field(ge=0, le=1e7)]
Lines = Annotated[int, Field(ge=1, le=2000)]
DesignName: TypeAlias = Literal[*designs(), BEST]  # type: ignore[valid-type]


class Prescription(Section):
    """The rates of a strip trial, for a tractor's terminal."""

    unit: Literal[*RATE_UNITS] = Field(description="Of the rates.")  # type: ignore[valid-type]
    base: Rate = Field(description="For the rest of the field.")
    rates: list[Rate] | None = Field(None, description="Of each treatment; by default its name.")
    product: Label = Field("Trial product", description="Its name on the terminal.")


class DesignSettings(Section):
    """The choice of a plot."""

    objective: Literal["cheapest_trial", "direct_search", "selection"] | None = Field(
        None,
        description="The cheapest trial, the least cost for a set precision, or the most gain.",
    )
    cost: Cost = Field(default_factory=Cost)
    min_plots: int = Field(8, ge=2, description="The fewest plots that the field must hold.")
    treatments: Treatments = Field(
        10, description="How many, their names, or factors with their levels."
    )
    checks: Annotated[list[Label], AfterValidator(_distinct)] = Field(
        [], max_length=100, description="The standards to compare with."
    )
    difference: Amount = Field(
        10, description="To detect: in percent of the mean, or {absolute: …} in the values' unit."
    )
    assurance: float = Field(0.8, ge=0.5, le=0.99, description="The chance of having the power.")
    horizon: Literal["same_season", "next_season"] = Field(
        "same_season", description="Which of the two numbers of replications is laid out."
    )
    max_replications: int = Field(30, ge=2, le=MAX_REPLICATIONS, description="The most to plan.")
    replications: float | None = Field(None, ge=1, le=MAX_REPLICATIONS, description="To fix them.")
    block: Counts | None = Field(None, description="To fix the plots along x and y in a block.")
    layout: DesignName = Field("rcbd", description="The design, or `best` to have them compared.")
    analysis: Literal["blocks", "spatial"] = Field(
        "blocks", description="blocks: the design's own."
    )
    land: Literal["field", "any"] | None = Field(None, description="Must the trial fit this field?")
    block_size: int | None = Field(None, ge=2, description="The plots in an incomplete block.")
    rows: Lines | None = Field(None, description="To fix the rows of plots in the whole trial.")
    columns: Lines | None = Field(None, description="To fix its columns of plots.")
    keep_apart: bool = Field(False, description="In complete blocks: no treatment beside itself.")
    keep: float = Field(10, gt=0, lt=100, description="For a selection: the percent to keep.")
    genetic_variance: Positive | None = Field(None, description="By default the old trial's.")
    test: Literal["t", "tukey"] = Field("t", description="Tukey's takes no account of power.")
    alpha: float = Field(0.05, ge=1e-4, lt=0.5, description="The two-sided level of the test.")
    power: float = Field(0.8, ge=0.5, le=0.999)
    max_area: Positive | None = Field(None, description="Land for the trial, in lengths squared.")
    max_cost: Positive | None = Field(None, description="The budget, in the money of `cost`.")
    max_sites: int | None = Field(None, ge=1, le=500, description="With several sites: the most.")
    max_years: int | None = Field(None, ge=1, le=10, description="With several years: the most.")
    guard: Margins = Field(default_factory=Margins, description="Grown, but not harvested.")
    fixed_units: FixedSides = Field(default_factory=FixedSides, description="Set by machinery.")
    prescription: Prescription | None = None
    _long_strips: bool = PrivateAttr(False)

    @property
    def rates(self) -> Rates | None:
        if self.prescription is None:
            return None
        rates = self.prescription.rates or [float(name) for name in self.names]
        return Rates(
            dict(zip(self.names, rates, strict=True)),
            self.prescription.base,
            self.prescription.unit,
            self.prescription.product,
        )

    @property
    def rate_objection(self) -> str:
        """Why the prescription has no rate for each treatment; or nothing."""
        if self.prescription is None:
            return ""
        if rates := self.prescription.rates:
            fits = len(rates) == len(self.names)
        else:
            numbers = all(re.fullmatch(r"\d{1,7}(\.\d+)?", name) for name in self.names)
            fits = numbers and isinstance(self.treatments, list)
        return (
            ""
            if fits
            else (
                "`design.prescription` needs a rate for each treatment. Name them by their rates, "
                "as in `treatments: [100, 150, 200]`, or list as many `prescription.rates`."
            )
        )

    def objection_for(self, source: Source) -> str:
        """Return why no trial can be planned so on this source, or "" if one can."""
        design = self.for_strips(0) if source.in_strips else self
        brief = design.brief_on(source.bounded)
        if brief.absolute and source.cv and not source.mean:
            return "an absolute `design.difference` needs a `mean` beside the `cv`. Give it."
        if problem := objection(brief) or design.rate_objection:
            return problem
        seasons = source.columns.season or (source.in_strips and source.paths[1:])
        relative = seasons or source.scale.logarithmic
        if brief.absolute and relative:
            return (
                "logarithms and pooled seasons are on a relative scale. Give `design.difference` "
                "in percent."
            )
        return ""

    def with_treatments(self, treatments: list[str] | dict[str, list[str]]) -> "DesignSettings":
        """Return the settings with these treatments as the default."""
        given = self.model_fields_set
        keys: dict = dict(self) | ({} if "treatments" in given else {"treatments": treatments})
        return DesignSettings.model_construct(given, **keys)

    def for_strips(self, buffer: int) -> "DesignSettings":
        """Apply a farm's defaults: few treatments, long strips, and a ``buffer`` of units."""
        rates = self.prescription.rates if self.prescription else None
        usual = {"treatments": len(rates or ()) or _STRIP_TREATMENTS, "guard": Margins(y=buffer)}
        given = self.model_fields_set
        keys: dict = dict(self) | {key: usual[key] for key in usual.keys() - given}
        design = DesignSettings.model_construct(given, **keys)
        design._long_strips = self.objective in (None, "cheapest_trial") and "cost" not in given
        return design

    @property
    def names(self) -> list[str]:
        """Checks that are not among the treatments come after them."""
        given = self.treatments
        if isinstance(given, dict):
            given = [" × ".join(levels) for levels in product(*given.values())]
        names = given if isinstance(given, list) else [str(k + 1) for k in range(given)]
        return names + [check for check in self.checks if check not in names]

    @property
    def plain(self) -> bool:
        """Whether it asks for the textbook's trial, and for nothing that a layout adds to that."""
        textbook = self.layout != BEST and designs()[self.layout].textbook
        factorial, selects = isinstance(self.treatments, dict), self.objective == SELECTION
        return textbook and not (factorial or selects or self.model_fields_set & _LAYOUT_KEYS)

    def brief_on(self, bounded: bool) -> Brief:
        """Land that is ``bounded`` must hold the trial. So must any, for a boundless selection."""
        given, target = self.model_fields_set, self.difference
        costs: dict = self.cost.model_dump(exclude_none=True, exclude={"per_trial"})
        assumed = [f"cost.{key}" for key in ASSUMED_COSTS if key not in costs]
        selects = self.objective == SELECTION
        assumed += sorted({"treatments", "keep" if selects else "difference"} - given)
        targeted = given & (_TARGET_KEYS | _LAYOUT_KEYS) or self._long_strips
        by_keys = "cheapest_trial" if targeted else "direct_search"
        unlimited = selects and not (self.max_area or self.max_cost)
        factors = self.treatments if isinstance(self.treatments, dict) else {}
        return Brief(
            **self.model_dump(include=_PLAIN_KEYS),
            treatments=len(self.names),
            names=tuple(self.names),
            named=not isinstance(self.treatments, int),
            checks=tuple(self.checks),
            factors=tuple(
                (name, tuple(levels)) for name, levels in factors.items() if len(factors) > 1
            ),
            difference=target.absolute if isinstance(target, Absolute) else target,
            absolute=isinstance(target, Absolute),
            block=(self.block.x, self.block.y) if self.block else None,
            frame=(self.columns, self.rows),
            plot=PlotBrief(
                **(ASSUMED_COSTS | costs),
                min_plots=self.min_plots,
                guard=(self.guard.x, self.guard.y),
                fixed=(self.fixed_units.x, self.fixed_units.y),
                longest=self._long_strips,
            ),
            objective=self.objective or by_keys,
            objective_given=self.objective is not None,
            spatial=self.analysis == "spatial",
            on_field=self.land == "field" if self.land else bounded or unlimited,
            plain=self.plain,
            assumed=tuple(assumed),
        )

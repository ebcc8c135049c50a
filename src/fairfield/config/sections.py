"""The settings of each stage. Any of them can be repeated inside a dataset."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from fairfield.config.amounts import Absolute, Amount, Percent
from fairfield.config.design import DesignSettings
from fairfield.config.hypotheses import FitMethod
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.variography.empirical import Binning
from fairfield.keys.section import (
    BY_FORM,
    COMPOUND,
    PLAIN,
    Counts,
    KeyedError,
    Label,
    NonNegative,
    Place,
    Positive,
    Section,
    Sides,
    Size,
)
from fairfield.plot_size.block_shapes import Divisor, Regression, Shapes, Weights
from fairfield.shared import limits
from fairfield.shared.geometry import Disc
from fairfield.shared.labels import folded
from fairfield.surveys.request import Change, Costs, Request
from fairfield.trials.analysis.named_designs import NAMED_DESIGNS

# Each of these keys of `comparison` gives the design by itself.
DESIGN_KEYS = ("design", "strata", "whole_plots")


class VariogramSettings(Section):
    """The empirical variogram."""

    edges: list[NonNegative] | None = Field(
        None, min_length=2, max_length=limits.BINS + 1, description="The edges of the lag bins."
    )
    bins: int = Field(15, ge=1, le=limits.BINS, description="How many bins, without `edges`.")
    cutoff: Positive | None = Field(None, description="The longest lag; half the diagonal.")
    scale: Literal["even", "log"] = Field("even", description="How the bins are spread.")
    estimator: Literal["matheron", "cressie_hawkins"] = "matheron"
    directions: list[float] = Field(
        [], max_length=36, description="Directions besides x and y, degrees anticlockwise from x."
    )
    tolerance: float | None = Field(
        None, ge=0, le=90, description="Degrees to each side: 22.5, but 0 for x and y on a grid."
    )

    @model_validator(mode="after")
    def _one_set_of_bins(self) -> Self:
        if self.edges and any(low >= high for low, high in pairwise(self.edges)):
            raise KeyedError("each edge must be above the one before it.", "edges")
        if self.edges and (others := self.changed & {"bins", "cutoff", "scale"}):
            raise KeyedError("`edges` already sets the bins. Remove one of the two.", min(others))
        return self

    @property
    def binning(self) -> Binning:
        return Binning(**dict(self))


class FittingSettings(Section):
    """How hypotheses are fitted."""

    method: FitMethod = Field(
        "auto", description="auto is Cressie's wls, and reml where scattered points need it."
    )


class AuxiliarySettings(Section):
    """The auxiliary function F."""

    method: Literal["exact", "rational"] = Field(
        "exact", description="rational is the approximation of Zhang et al. (1990)."
    )


class RegularizationSettings(Section):
    """Change of support and of field size."""

    supports: list[Sides] | None = Field(
        None, max_length=limits.SUPPORTS, description="Targets; 2 × 2 and 4 × 4 units by default."
    )
    domains: list[Size] = Field(
        [], max_length=limits.SUPPORTS, description="Other fields to give V(W, W0) in."
    )


class HeterogeneitySettings(Section):
    """The regressions for Smith's b."""

    max_units: Counts | None = Field(
        None, description="The largest block; a third of each side, from 2 to 8, by default."
    )
    shapes: Shapes = Field(
        "all",
        description="The shapes that b is fitted to. tiling also sets those of the CV curves.",
    )
    weights: Weights = Field(
        "equal", description="federer weighs each variance by its degrees of freedom."
    )
    divisor: Divisor = Field("n", description="Of the variance among n blocks.")
    size_ratio: float = Field(100, gt=1, le=1e6, description="R of b_R.")

    @property
    def regression(self) -> Regression:
        largest = (self.max_units.x, self.max_units.y) if self.max_units else None
        return Regression(largest, self.shapes, self.weights, self.divisor)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class Relative(Section):
    """An amount in percent of the mean."""

    percent: Percent


Error = Annotated[Annotated[Positive, PLAIN] | Annotated[Relative, COMPOUND], BY_FORM]
Neighbours = Annotated[int, Field(ge=1, le=200)]


class SamplingSettings(Section):
    """Kriging variance against spacing, and the bias of the sample's own design."""

    hypotheses: list[Label] = Field([COMBINED], min_length=1, description="Which to krige with.")
    neighbours: Annotated[
        list[Neighbours], BeforeValidator(_listed, json_schema_input_type=int | list[int])
    ] = Field([25], min_length=1, max_length=10, description="One number, or several.")
    standard_error: Annotated[
        list[Error], BeforeValidator(_listed, json_schema_input_type=Error | list[Error])
    ] = Field(
        [], max_length=20, description="One target or several; also {percent: …} of the mean."
    )
    statistic: Literal["max", "mean", "median", "p90"] = Field(
        "max", description="Which kriging variance over the area is to meet the target."
    )
    close_pairs: float = Field(
        0.1, ge=0, le=1, description="Extra samples, as a share of the grid."
    )
    spacings: list[Positive] = Field([], max_length=200, description="Along x, to tabulate.")
    aspect: float = Field(1, ge=0.01, le=100, description="Spacing along y over that along x.")
    angle: float | Literal["best"] = Field(
        0.0, description="Of a map's grid, in degrees from x; or best, to suit the field."
    )
    block: Size | None = Field(None, description="Estimate means over this, not single units.")
    pattern: list[Place] = Field([], max_length=200, description="Samples about a target at 0, 0.")
    bias_correction: bool = Field(False, description="Simulate the design to correct its fit.")
    realizations: int = Field(200, ge=20, le=2000, description="For the bias correction.")


class SurveyCost(Section):
    """With none given, a visit costs 4, and a core or a quadrat of one unit 1."""

    per_visit: NonNegative | None = Field(None, description="Going to a place.")
    per_core: NonNegative | None = Field(None, description="Taking one core there.")
    per_area: NonNegative | None = Field(None, description="Searching a unit of area.")
    per_edge: NonNegative | None = Field(None, description="Marking out a unit of a plot's edge.")
    per_analysis: NonNegative | None = Field(None, description="The laboratory, for one sample.")


# Carbon stocks at Cook Farm, 7 to 17 years apart, have 0.62 to 0.74.
_CAUTIOUS_CORRELATION = 0.5


class SurveySettings(Section):
    """A survey for the mean of the area."""

    margin: Amount = Field(10, description="±, in percent of the mean, or {absolute: …}.")
    confidence: float = Field(0.95, ge=0.5, le=0.999)
    samples: list[Annotated[int, Field(ge=2, le=limits.SAMPLES)]] = Field(
        [], max_length=100, description="Sizes to tabulate besides."
    )
    scheme: Literal["random", "stratified", "grid"] | None = Field(
        None, description="Recommend this one; the cheapest by default."
    )
    cost: SurveyCost = Field(default_factory=SurveyCost)
    laboratory_error: Error | None = Field(
        None, description="The standard deviation of an analysis."
    )
    max_cores: int = Field(30, ge=1, le=200, description="The most in one composite sample.")
    quadrats: list[Size] = Field(
        [], max_length=limits.SUPPORTS, description="Sizes to choose from."
    )
    radii: list[Positive] = Field(
        [], max_length=limits.SUPPORTS, description="Of circles to choose from."
    )
    top_up: bool = Field(
        False, description="Count the data's samples, and add only what is lacking."
    )
    allocation: Literal["proportional", "optimal"] = Field(
        "proportional", description="Of samples to `strata`: by area, or by area × SD (Neyman)."
    )
    change: Amount | None = Field(
        None, description="To detect between two visits: in percent of the mean, or {absolute: …}."
    )
    power: float = Field(0.8, ge=0.5, le=0.999, description="The chance to detect that change.")
    correlation: float | None = Field(
        None, ge=0, le=0.99, description="Between the two visits at one place; 0.5 by default."
    )

    @property
    def in_value_units(self) -> list[str]:
        """The keys that are given in the unit of the values, and not in percent of their mean."""
        keys = ("margin", "change")
        absolute = [key for key in keys if isinstance(getattr(self, key), Absolute)]
        return absolute + (["laboratory_error"] if isinstance(self.laboratory_error, float) else [])

    def request(self, mean: float) -> Request:
        """Return the survey's request. ``mean`` is NaN where a percent of it means nothing."""
        margin, error = self.margin, self.laboratory_error or 0.0
        given = self.cost.model_dump(exclude_none=True)
        return Request(
            margin=margin.absolute if isinstance(margin, Absolute) else mean * margin / 100,
            in_percent=not isinstance(margin, Absolute),
            laboratory_error=mean * error.percent / 100 if isinstance(error, Relative) else error,
            costs=Costs(**given) if any(given.values()) else None,
            supports=(*(size.rectangle for size in self.quadrats), *map(Disc, self.radii)),
            margin_given="margin" in self.model_fields_set,
            **self.model_dump(include={"confidence", "samples", "scheme", "max_cores", "top_up"}),
            allocation=self.allocation,
            change=self._change(mean),
        )

    def _change(self, mean: float) -> Change | None:
        if (change := self.change) is None:
            return None
        size, percent = (
            (change.absolute, math.nan)
            if isinstance(change, Absolute)
            else (mean * change / 100, change)
        )
        correlation = _CAUTIOUS_CORRELATION if self.correlation is None else self.correlation
        return Change(size, percent, self.power, correlation, self.correlation is not None)


class Prices(Section):
    """For the economic optimum of a rate."""

    crop: Positive = Field(description="Of one unit of the values.")
    input: NonNegative = Field(description="Of one unit of the rate, in the same money.")


Direction = Literal["higher", "lower"]
Better = Annotated[
    Annotated[Direction, PLAIN] | Annotated[dict[Label, Direction], COMPOUND], BY_FORM
]
Stratum = Annotated[
    list[Label],
    Field(min_length=1),
    BeforeValidator(_listed, json_schema_input_type=str | list[str]),
]
Coefficient = Annotated[float, Field(ge=-1e100, le=1e100)]
TrialDesign: TypeAlias = Literal[*NAMED_DESIGNS]  # type: ignore[valid-type]


class ComparisonSettings(Section):
    """The analysis of a harvested trial."""

    design: TrialDesign | None = Field(
        None,
        description="How it was randomized. List the factors of the largest plots first.",
    )
    strata: list[Stratum] | None = Field(
        None, max_length=12, description="The headers that mark each unit with its own error."
    )
    whole_plots: list[Label] | None = Field(None, description="The factors of its whole plots.")
    model: Literal["blocks", "incomplete_blocks", "spatial"] | None = Field(
        None, description="Answer by this one, and not by the rule."
    )
    better: Better = Field("higher", description="Which values are good: for all, or by trait.")
    rate: Label | None = Field(None, description="The factor that is a quantity; found by default.")
    prices: Prices | None = None
    visits: Literal["mean", "total"] = Field(
        "mean", description="What to compare, of plots that have a `columns.visit`."
    )
    contrasts: dict[Label, dict[Label, Coefficient]] = Field(
        {}, max_length=100, description="By name, the coefficient of each treatment or level."
    )

    @model_validator(mode="after")
    def _true_contrasts(self) -> Self:
        for name, own in self.contrasts.items():
            total, size = sum(own.values()), sum(map(abs, own.values()))
            if not size or abs(total) > 1e-5 * size:
                found = f"they add up to {total:.4g}" if size else "none differs from 0"
                problem = f"a contrast's coefficients must add up to 0, and {found}. Give whole"
                raise KeyedError(
                    f"{problem} numbers, as in {{A: 1, B: 1, C: -2}}.", "contrasts", name
                )
        return self

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        given = [key for key in DESIGN_KEYS if getattr(self, key) is not None]
        if len(given) > 1:
            raise KeyedError(f"`{given[0]}` already gives the design. Remove one.", given[1])
        return self

    def lower_is_better(self, trait: str) -> bool:
        if isinstance(self.better, str):
            return self.better == "lower"
        return {folded(name): way for name, way in self.better.items()}.get(
            folded(trait)
        ) == "lower"


class PilotSettings(Section):
    """The first samples, where there are no data."""

    samples: int = Field(48, ge=1, le=300, description="How many can be afforded.")


class EstimateSettings(Section):
    """The mean, the total and the change, from samples that are back."""

    scheme: Literal["random", "stratified", "grid", "unknown"] | None = Field(
        None, description="How the places were drawn. By default the sheet's, or else unknown."
    )
    depth: Positive | None = Field(None, description="Sum the horizons of a place to this depth.")


def _no_boolean(given: Any) -> Any:
    if isinstance(given, bool):
        raise ValueError("give a number, not true or false.")
    return given


Threshold = Annotated[float, Field(ge=-1e100, le=1e100), BeforeValidator(_no_boolean)]
AddedSamples = Annotated[int, Field(ge=1, le=limits.ADDED_SAMPLES), BeforeValidator(_no_boolean)]


class KrigingSettings(Section):
    """The map, from samples that are back."""

    resolution: Positive | None = Field(None, description="The side of a cell of the map.")
    block: Sides | None = Field(None, description="Predict means over this, not single units.")
    at: Label | None = Field(
        None, description="A table of x and y, or points and polygons, in place of the grid."
    )
    zones: Label | None = Field(
        None, description="A GIS file of polygons, to give the mean of each."
    )
    neighbours: int | None = Field(
        None, ge=1, le=1000, description="How many of the nearest places each prediction uses."
    )
    confidence: float = Field(0.9, ge=0.5, lt=1, description="Of the limits.")
    threshold: Annotated[
        list[Threshold], BeforeValidator(_listed, json_schema_input_type=float | list[float])
    ] = Field(
        [], max_length=10, description="Give the chance, and the share of the area, above it."
    )
    add_samples: AddedSamples | None = Field(None, description="Place so many further samples.")

    @property
    def files(self) -> dict[str, str]:
        """The path of each file that it names, by key."""
        return {key: path for key, path in (("at", self.at), ("zones", self.zones)) if path}


class Stages(Section):
    variogram: VariogramSettings = Field(default_factory=VariogramSettings)
    fitting: FittingSettings = Field(default_factory=FittingSettings)
    auxiliary: AuxiliarySettings = Field(default_factory=AuxiliarySettings)
    regularization: RegularizationSettings = Field(default_factory=RegularizationSettings)
    heterogeneity: HeterogeneitySettings = Field(default_factory=HeterogeneitySettings)
    design: DesignSettings = Field(default_factory=DesignSettings)
    sampling: SamplingSettings = Field(default_factory=SamplingSettings)
    survey: SurveySettings = Field(default_factory=SurveySettings)
    comparison: ComparisonSettings = Field(default_factory=ComparisonSettings)
    pilot: PilotSettings = Field(default_factory=PilotSettings)
    estimate: EstimateSettings = Field(default_factory=EstimateSettings)
    kriging: KrigingSettings = Field(default_factory=KrigingSettings)

    @model_validator(mode="after")
    def _exact_for_tiling_shapes(self) -> Self:
        if self.heterogeneity.shapes == "tiling" and self.auxiliary.method == "rational":
            problem = "`auxiliary.method: rational` does not hold for the long, thin blocks of"
            raise KeyedError(
                f"{problem} `tiling`. Remove one of the two.", "heterogeneity", "shapes"
            )
        return self

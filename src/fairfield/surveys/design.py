"""How the samples of a survey were drawn, and so which estimator they get."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from fairfield.shared.covariates import stored_terms
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError, listed, suggestion
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.labels import label_key
from fairfield.shared.lengths import metres_in
from fairfield.shared.record import Record
from fairfield.shared.value_units import per_area
from fairfield.shared.words import counted
from fairfield.surveys import estimators
from fairfield.surveys.area import Area
from fairfield.surveys.estimators import Estimate
from fairfield.surveys.kriged_mean import kriged_mean, regression_kriged_mean
from fairfield.surveys.request import Scheme
from fairfield.surveys.scales import Scales
from fairfield.surveys.sheet_facts import SheetPlan

UNKNOWN = "unknown"
# Fewer samples than this say too little of a variogram.
_MIN_KRIGED = 8
# A place may lie this far outside its stratum, in sides of the whole area, as a GPS may be off.
_SLACK = 0.01
# Shares of the cores and of the area that differ by less than this are taken to be the same.
_SAME_SHARE = 0.03
_FAR_SMALLER = 0.1


@dataclass(frozen=True)
class SurveyDesign:
    """The ``scheme`` and the ``strata`` (their `area` and `outline` by name) of a survey.

    ``area`` is None where there are no places and no boundary. Our own ``tiled`` plots are drawn
    without replacement. The strata's areas times ``scale`` are in squared lengths. A kriged mean
    takes any covariates of the samples, whose terms have the ``covariate_means`` over the area.
    """

    scheme: str
    strata: pd.DataFrame
    area: Area | None
    unit: Rectangle
    tiled: bool
    scale: float = 1.0
    covariate_means: Sequence[float] = ()

    @property
    def size(self) -> float:
        if len(self.strata):
            return self.scale * float(self.strata.area.sum())
        return self.area.size if self.area else math.nan

    def size_of(self, stratum: str) -> float:
        return self.scale * float(self.strata.area[stratum]) if stratum else self.size

    @cached_property
    def parts(self) -> dict[str, Area]:
        """The land within which the places were drawn, by stratum, as far as it is known."""
        if len(self.strata):
            return {n: Area(shapely.from_wkt(wkt)) for n, wkt in self.strata.outline.items() if wkt}
        return {"": self.area} if self.area else {}

    def sample_size(self, samples: pd.DataFrame, stratum: str = "") -> int:
        """Count what was analysed: the bags, or else the places."""
        own = samples[samples.stratum == stratum] if stratum else samples
        return own.composite.nunique() if "composite" in own else len(own)

    def can_estimate(self, samples: pd.DataFrame) -> bool:
        least = _MIN_KRIGED if self.scheme == UNKNOWN else 2
        names = self.strata.index if self._is_by_stratum(samples) else [""]
        return all(self.sample_size(samples, name) >= least for name in names)

    def estimates(self, samples: pd.DataFrame) -> dict[str, Estimate]:
        """Estimate the mean of the whole area, under the name "", and of each stratum."""
        if not self._is_by_stratum(samples):
            return {"": self._within(samples, self.size)}
        parts = {
            n: self._within(samples[samples.stratum == n], self.size_of(n))
            for n in self.strata.index
        }
        return {
            "": estimators.stratified(list(parts.values()), self.strata.area.to_numpy())
        } | parts

    def _is_by_stratum(self, samples: pd.DataFrame) -> bool:
        """Say whether the strata have values of their own, which bags across them do not give."""
        mixed = "composite" in samples and samples.groupby("composite").stratum.nunique().max() > 1
        return bool(len(self.strata)) and not mixed

    def _within(self, samples: pd.DataFrame, size: float) -> Estimate:
        values, places = samples.measured.to_numpy(), samples[["x", "y"]].to_numpy()
        if "composite" in samples and samples.composite.duplicated().any():
            return estimators.composites(values, pd.factorize(samples.composite)[0])
        if self.scheme == UNKNOWN and self.area:
            scales, means = Scales(self.area, self.unit), np.array(self.covariate_means)
            if len(means):
                return regression_kriged_mean(scales, places, values, stored_terms(samples), means)
            return kriged_mean(scales, places, values).estimate
        share = estimators.sampled_share(len(values) * self.unit.area * self.tiled, size)
        spread = self.scheme == Scheme.GRID or (
            self.scheme == Scheme.STRATIFIED and self.strata.empty
        )
        if spread and np.isfinite(places).all():
            return estimators.collapsed_strata(values, places, share)
        found = estimators.simple_random(values, share)
        why = "With no places, the variance is that of a random sample, which overstates it."
        return found._replace(approximation=why) if spread else found


@dataclass(frozen=True)
class Survey:
    """The ``samples`` that are back, and what is known of how they were taken.

    Attributes:
        shape: The area, unless nothing is known of it. It is ``bounded`` if the user gave it.
        strata: A row for each: `stratum`, `area` and `outline`.
        scheme: How the user says that the places were drawn.
        sheet: What the sheet says, if they were drawn by a plan of ours.
        suspects: The positions of the samples whose values may be wrong.
        unreached: How many of the plan's places have no result.
        depth: To which each profile was summed.
        in_horizons: Whether each value is that of a profile's horizons.
        angle: Of x from the east, in degrees.
        covariate_means: Of the terms of any covariates, over the whole area.
    """

    samples: pd.DataFrame
    field: Field
    shape: Shape | None
    strata: pd.DataFrame
    bounded: bool = True
    scheme: str | None = None
    sheet: SheetPlan | None = None
    suspects: Sequence[int] = ()
    unreached: int = 0
    depth: float | None = None
    in_horizons: bool = False
    angle: float = 0.0
    covariate_means: Sequence[float] = ()


def survey_design(survey: Survey, record: Record) -> tuple[SurveyDesign, pd.DataFrame]:
    """Return the design, and the samples, each with a `visit` and a `stratum` that may be ""."""
    samples, field = survey.samples, survey.field
    samples = samples.assign(
        measured=samples.get("measured", samples["value"]), visit=samples.get("visit", "")
    )
    if (
        "composite" in samples
        and not samples.duplicated(["visit", "composite"]).any()
        and samples.x.notna().all()
    ):
        samples = samples.drop(columns="composite")
    strata = survey.strata.set_index("stratum")
    area = Area(survey.shape) if survey.shape else None
    planned = survey.sheet.scheme if survey.sheet else UNKNOWN
    if survey.scheme and planned not in (UNKNOWN, survey.scheme):
        record.warn(
            f"The sheet says {planned}, but `estimate.scheme: {survey.scheme}` is followed."
        )
    samples = samples.assign(stratum=_strata_of(samples, strata))
    scheme = _scheme(samples, survey.scheme or planned, bool(survey.scheme), len(strata), record)
    design = SurveyDesign(
        scheme, strata, area, field.unit, planned != UNKNOWN, covariate_means=survey.covariate_means
    )
    if _are_only_shares(design, field):
        bounded = area and survey.bounded
        record.warn(
            f"The `strata` add up to {design.size:,.6g}, which cannot be their area in squared "
            f"lengths such as m². They are taken for shares{' of the boundary' if bounded else ''}"
            f"{'' if bounded else ', so there is no total. For one, give their areas in m²'}."
        )
        design = replace(design, scale=area.size / design.size if area and bounded else math.nan)
    for visit, own in samples.groupby("visit", sort=False):
        _check_sample_sizes(design, own, f" in {visit}" if visit else "")
    if area and strata.empty and not (survey.bounded or survey.sheet):
        affected = "the total, and the kriged mean," if scheme == UNKNOWN else "the total"
        record.warn(
            "There is no `boundary`, so the area is an outline around the samples. Give the true "
            f"one: {affected} may be off without it."
        )
    return design, samples


def _are_only_shares(design: SurveyDesign, field: Field) -> bool:
    """Say whether the strata's areas are far too small, as hectares or fractions would be."""
    if design.strata.empty:
        return False
    if design.area:
        return design.size < _FAR_SMALLER * design.area.size
    known, metres = per_area(field.value_unit), metres_in(field.length_unit)
    return bool(known and metres and design.size * metres**2 < _FAR_SMALLER * known.square_metres)


def _scheme(samples: pd.DataFrame, scheme: str, declared: bool, strata: int, record: Record) -> str:
    if scheme != UNKNOWN:
        return scheme
    if strata and declared:
        raise InputError(
            "`estimate.scheme: unknown` kriges the whole area, and has no use for `strata`. Give "
            "`scheme: stratified` if the places were drawn at random in each, or remove the strata."
        )
    if strata or "composite" in samples:
        taken = Scheme.STRATIFIED if strata else Scheme.RANDOM
        how = "at random in each stratum" if strata else "from all over the area for each bag"
        record.warn(
            f"The places are taken to be drawn {how}. If so, give `estimate.scheme: {taken}`."
        )
        return taken
    if samples.x.isna().any():
        raise InputError(
            "the samples have no places, so only their design can give the error of the mean. Give "
            "`estimate.scheme: random` if they were drawn at random, or else `columns` x and y."
        )
    return scheme


def _strata_of(samples: pd.DataFrame, strata: pd.DataFrame) -> pd.Series:
    """Return each sample's stratum as the `strata` spell it: by its label, or else its place."""
    labels = samples.get("stratum", pd.Series("", samples.index)).fillna("")
    if strata.empty and (labels == "").all():
        return labels
    names = {label_key(name): name for name in strata.index}
    for label in (each for each in labels.unique() if each and label_key(each) not in names):
        hint = (
            suggestion(label, strata.index)
            if len(strata)
            else f"Add `strata: {{{label}: AREA, …}}`."
        )
        raise InputError(f"the stratum '{label}' has samples, but no area in `strata`. {hint}")
    named = labels.map(lambda label: names.get(label_key(label), ""))
    outlines = shapely.from_wkt(strata.outline.replace("", None).to_numpy(object, na_value=None))
    placed = samples.x.notna() & all(outlines)
    if placed.any():
        points = shapely.points(samples.loc[placed, ["x", "y"]].to_numpy())
        distances = pd.DataFrame(
            shapely.distance(points[:, None], outlines), placed.index[placed], strata.index
        )
        named = named.mask((named == "") & placed, distances.idxmin(axis=1))
        away = distances.to_numpy()[
            np.arange(len(distances)), strata.index.get_indexer(named[placed])
        ]
        if len(outside := distances.index[away > _SLACK * math.sqrt(strata.area.sum())]):
            first = outside[0]
            raise InputError(
                f"{_named(samples.loc[first])} lies outside its stratum, '{named[first]}'"
                f"{f', as do {len(outside) - 1} more' if len(outside) > 1 else ''}. The nearest is "
                f"'{distances.loc[first].idxmin()}'. Correct its place or its stratum."
            )
    if (named == "").any():
        raise InputError(
            f"{_named(samples[named == ''].iloc[0])} is in none of the `strata`. Name each "
            "sample's stratum in a column, and give that as `columns.stratum`."
        )
    return named


def _named(sample: pd.Series) -> str:
    return (
        f"the place '{sample.place}'"
        if sample.get("place")
        else f"the sample with {sample.measured:g}"
    )


def _check_sample_sizes(design: SurveyDesign, samples: pd.DataFrame, when: str) -> None:
    what = "bag" if "composite" in samples else "sample"
    if (
        len(design.strata)
        and what == "bag"
        and samples.groupby("composite").stratum.nunique().max() > 1
    ):
        shares = samples.stratum.value_counts(normalize=True).reindex(
            design.strata.index, fill_value=0
        )
        if (shares - design.strata.area / design.strata.area.sum()).abs().max() > _SAME_SHARE:
            raise InputError(
                "the bags hold cores of several strata, and not in proportion to their areas, so "
                "they cannot give the mean of the area. Bulk each stratum's cores apart."
            )
    elif few := [name for name in design.strata.index if design.sample_size(samples, name) < 2]:
        count = design.sample_size(samples, few[0])
        others = f", and {listed(few[1:])} too few as well" if few[1:] else ""
        raise InputError(
            f"the stratum '{few[0]}' has {'one' if count else 'no'} {what}{when}{others}, and its "
            "variance needs two. Take more there, or join it with a like stratum under one name."
        )
    if not design.can_estimate(samples):
        mend = (
            "Give `estimate.scheme` if they were drawn at random. "
            if design.scheme == UNKNOWN
            else ""
        )
        taken = counted(design.sample_size(samples), what)
        raise InputError(
            f"{taken}{when} cannot show the error of a mean. {mend}Take more, or check `columns`."
        )

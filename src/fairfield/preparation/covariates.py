"""The covariates of samples, places, cells and zones, from their columns and from maps."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.covariates import (
    COVERED,
    SLIVER,
    CovariateMap,
    Covariates,
    expanded,
    own_columns,
    stored_terms,
)
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError, listed
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.labels import COVARIATE
from fairfield.shared.record import Record
from fairfield.shared.words import counted

_BATCH = 20_000
# The share that a map must cover to give a mean. A block on a map's corner has a quarter.
_OF_A_POLYGON, _OF_A_BLOCK = 0.499, 0.249
_WITHOUT_WARNING = 0.99
_SHARE_DECIMALS = 9
# Whole numbers look like codes if there are few, or up to this many that each recur so often.
_FEW_CODES, _MOST_CODES, _RECURRING = range(3, 9), 25, 5
# Fewer places of `kriging.at` than the first cannot be a grid, and than the second not in a zone.
_PLACES_OF_A_GRID, _PLACES_IN_A_ZONE = 100, 10


def given_and_mapped(
    places: pd.DataFrame,
    support: Rectangle,
    maps: Sequence[CovariateMap],
    noun: str,
    record: Record,
) -> pd.DataFrame:
    """Return the `expanded` covariates of places: their own columns, and the means of each map.

    A place is its `outline`, or with none the ``support`` about its x and y.
    """
    found = dict(expanded(stored_terms(places)).items())
    enough = np.where(places.get("outline", "") == "", _OF_A_BLOCK, _OF_A_POLYGON)
    for own in maps:
        integrals = own.integrals(_supports(places, support), record)
        means = _means(integrals, enough, own.name, noun, record)
        found |= {(own.name, level): mean.to_numpy() for level, mean in means.items()}
    return pd.DataFrame(found, places.index)


def _supports(places: pd.DataFrame, support: Rectangle) -> Iterator[np.ndarray]:
    half = np.array([support.width, support.height]) / 2
    for start in range(0, len(places), _BATCH):
        part = places.iloc[start : start + _BATCH]
        xy = part.reindex(columns=["x", "y"]).to_numpy(float)
        shapes = shapely.box(*(xy - half).T, *(xy + half).T) if support.area else shapely.points(xy)
        if "outline" in part:
            drawn = (part.outline != "").to_numpy()
            shapes[drawn] = shapely.from_wkt(part.outline[drawn].to_numpy(object))
        yield shapes


def _means(
    integrals: pd.DataFrame, enough: Floats, name: str, noun: str, record: Record
) -> pd.DataFrame:
    covered = integrals.pop(COVERED)
    if (partly := (covered >= enough) & (covered < _WITHOUT_WARNING)).any():
        record.warn(
            f"The map of the covariate '{name}' covers only a part of "
            f"{counted(int(partly.sum()), noun)}, as little as {covered[partly].min():.0%}. The "
            "mean over that part is taken. Extend the map, if the rest differs."
        )
    if integrals.columns.empty:
        integrals[""] = 0.0
    means = integrals.div(covered.where(covered >= enough), axis=0)
    return means if "" in means else means.round(_SHARE_DECIMALS).abs()


def warn_of_codes(samples: pd.DataFrame, record: Record) -> None:
    """Warn of each number, among `expanded` covariates, that looks like the code of a class."""
    for name in (name for name, level in samples.columns if not level):
        values = samples[name, ""].round(6)
        # A sample that straddles two classes has a mean between their codes.
        whole = values[values % 1 == 0]
        recur = _FEW_CODES.start <= whole.nunique() <= min(_MOST_CODES, len(whole) / _RECURRING)
        if len(whole) > len(values) / 2 and (whole.nunique() in _FEW_CODES or recur):
            record.warn(
                f"The covariate '{name}' has only the whole numbers "
                f"{listed([f'{code:.0f}' for code in np.unique(whole)])}, and is taken for a "
                f"quantity. If they are codes of classes, add `classes: [{name}]`."
            )


def warn_of_lone_classes(samples: pd.DataFrame, record: Record) -> None:
    """Warn of classes, among `expanded` covariates, that one sample has. Often it is a slip."""
    counts = (samples > SLIVER).sum()
    if lone := [f"'{level}' of '{name}'" for name, level in counts.index[counts == 1] if level]:
        record.warn(
            f"These classes have one sample each, which alone sets their level: {listed(lone)}. "
            "Check the spelling, or merge each with a like class."
        )


def named_by_place(
    covariates: pd.DataFrame, places: pd.DataFrame, where: Georeference
) -> pd.DataFrame:
    """Index covariates so that a message can name the first place that lacks one."""
    if not (lacking := covariates.isna().any(axis=1).to_numpy()).any():
        return covariates
    names, own = np.full(len(places), "", object), places[lacking]
    x, y = where.to_data(own.x, own.y)
    lines = [
        f" (line {line:.0f})" if line > 0 else "" for line in own.get("line", np.zeros(len(x)))
    ]
    names[lacking] = [f"{a:.10g}, {b:.10g}{line}" for a, b, line in zip(x, y, lines, strict=True)]
    return covariates.set_axis(pd.Index(names, name="the place"))


@dataclass(frozen=True)
class Predictors:
    """The ``terms`` that the samples can estimate, and the ``maps`` that give some of them."""

    terms: Covariates
    maps: Sequence[CovariateMap]
    where: Georeference
    record: Record

    def at_targets(self, targets: pd.DataFrame, support: Rectangle, file: str) -> pd.DataFrame:
        """Return the terms at the places of `kriging.at`, or refuse any that lacks one."""
        places = self._in_frame(targets)
        found = given_and_mapped(places, support, self.maps, "place", self.record)
        self.terms.check(named_by_place(found, places, self.where), f"{file} (`kriging.at`)")
        return self.terms.columns(found)

    def over_cells(self, cells: pd.DataFrame, support: Rectangle) -> pd.DataFrame:
        """Return the cells of a map that can be predicted, with their terms."""
        found = given_and_mapped(self._in_frame(cells), support, self.maps, "cell", self.record)
        usable = self.terms.usable(found)
        causes = " ".join(self._causes(found))
        if usable.mean() < 0.5:
            raise InputError(
                f"over half of the map's {len(cells):,} cells cannot be predicted. {causes}"
            )
        if not usable.all():
            self.record.warn(
                f"The map leaves out {(~usable).sum():,} of its {len(cells):,} cells. {causes}"
            )
        return cells.join(self.terms.columns(found))[usable]

    def over_zones(self, zones: pd.DataFrame, targets: pd.DataFrame, file: str) -> pd.DataFrame:
        """Return the terms' means over each zone. A column that it lacks comes from ``targets``."""
        name = f"{file} (`kriging.zones`)"
        found = given_and_mapped(zones, POINT, self.maps, "zone", self.record)
        if lacking := [own for own in targets.filter(like=COVARIATE) if own not in zones]:
            means = _means_in_zones(zones, self._in_frame(targets), lacking, name, self.record)
            found = pd.concat([found, means], axis=1) if len(found.columns) else means
        self.terms.check(found.set_axis(pd.Index(zones.zone, name="zone")), name, "zone")
        return self.terms.columns(found)

    def at_nodes(
        self, nodes: pd.DataFrame, unit: Rectangle, places: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Return the terms at nodes: from the maps, and from the nearest of any listed ``places``.

        What neither gives is NaN.
        """
        found = nodes[["x", "y"]]
        if places is not None and len(nodes) and len(grid := self._grid_among(places)):
            nearest = KDTree(grid[["x", "y"]]).query(found)[1]
            found = found.join(grid.filter(like=COVARIATE).iloc[nearest].set_axis(found.index))
        if len(nodes):
            found = given_and_mapped(found, unit, self.maps, "node", Record())
        terms = self.terms.columns(found)
        known = {name for name, _ in found.columns} if len(nodes) else set()
        unknown = [term.covariate not in known for term in self.terms.terms]
        terms.loc[:, unknown] = np.nan
        if len(nodes) and any(unknown):
            names = dict.fromkeys(t.covariate for t in self.terms.terms if t.covariate not in known)
            self.record.warn(
                f"These covariates are taken to be constant within each polygon or block: "
                f"{listed(list(names))}. Where they vary, the mean of transformed values is off, "
                "and so is a chance to exceed a threshold. Give them as `covariate_maps`."
            )
        return terms

    def _grid_among(self, places: pd.DataFrame) -> pd.DataFrame:
        """Return the points of `kriging.at`, if they are enough to show covariates between them."""
        points = places[places.outline == ""] if "outline" in places else places
        return self._in_frame(points) if len(points) >= _PLACES_OF_A_GRID else points[:0]

    def over_area(self, area: Shape) -> pd.DataFrame:
        """Return the terms' means over the whole area, as one row."""
        whole = pd.DataFrame({"outline": [shapely.to_wkt(area, -1)]})
        found = given_and_mapped(whole, POINT, self.maps, "area", self.record)
        for name, _ in found.columns[found.isna().any()]:
            raise InputError(
                f"the map of the covariate '{name}' covers less than half of the area, whose mean "
                "of it is needed. Extend the map, or give a `boundary` inside it."
            )
        for name, level in self.terms.unsampled(found):
            raise InputError(
                f"no sample lies in the class '{level}' of the covariate '{name}', which has "
                f"{100 * found[name, level].item():.2g}% of the area. Merge it with a like class, "
                "leave it out of the `boundary`, or sample it."
            )
        return self.terms.columns(found)

    def _in_frame(self, listed_places: pd.DataFrame) -> pd.DataFrame:
        x, y = self.where.from_data(listed_places.x, listed_places.y)
        return listed_places.assign(x=x, y=y)

    def _causes(self, cells: pd.DataFrame) -> Iterator[str]:
        for own in self.maps:
            missing = own_columns(cells, own.name).isna().any(axis=1)
            if missing.any():
                yield (
                    f"The covariate '{own.name}' is missing at "
                    f"{counted(int(missing.sum()), 'cell')}: extend its map, or give a "
                    "`boundary` inside it."
                )
        for name, level in self.terms.unsampled(cells):
            yield (
                f"No sample lies in the class '{level}' of the covariate '{name}', which is in "
                f"{counted(int((cells[name, level] > SLIVER).sum()), 'cell')}: merge it with a "
                "like class, or sample it."
            )


def _means_in_zones(
    zones: pd.DataFrame, places: pd.DataFrame, columns: Collection[str], name: str, record: Record
) -> pd.DataFrame:
    """Average some columns of covariates over the places that lie in each zone."""
    tree = shapely.STRtree(shapely.points(places[["x", "y"]].to_numpy()))
    zone, place = tree.query(shapely.from_wkt(zones.outline.to_numpy(object)), "intersects")
    given = stored_terms(places[list(columns)])
    if len(empty := np.setdiff1d(np.arange(len(zones)), zone)):
        raise InputError(
            f"{name}: no place of `kriging.at` lies in the zone '{zones.zone.iloc[empty[0]]}', so "
            f"its mean of '{given.columns[0]}' is unknown. Add places there, or give the zones "
            "that column."
        )
    thin = _thinly_covered(zones, places[["x", "y"]].to_numpy(), np.bincount(zone))
    if thin.any():
        (record.warn if len(places) >= _PLACES_OF_A_GRID else record.doubt)(
            f"The places of `kriging.at` are too few, or too uneven, to give the mean covariates "
            f"of these zones: {listed(list(zones.zone[thin]))}. Their limits leave out that error. "
            "Give a finer grid, `covariate_maps`, or the zones' own means as columns."
        )
    return expanded(given).iloc[place].groupby(zone).mean().set_axis(zones.index)


def _thinly_covered(zones: pd.DataFrame, places: Floats, counts: Integers) -> Mask:
    """Mark the zones that hold few places, or far fewer than their area should."""
    if len(places) < _PLACES_OF_A_GRID:
        return np.ones(len(zones), bool)
    spacing = np.median(KDTree(places).query(places, 2)[0][:, 1])
    areas = shapely.area(shapely.from_wkt(zones.outline.to_numpy(object)))
    # Places at random lie half a grid's spacing from their nearest neighbours.
    return (counts < _PLACES_IN_A_ZONE) | (counts * (2 * spacing) ** 2 < areas / 2)

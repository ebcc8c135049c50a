"""Covariates, as numbers or classes, and the terms that they give to a regression."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.errors import InputError, listed
from fairfield.shared.labels import COVARIATE
from fairfield.shared.record import Record
from fairfield.shared.words import counted

# A term is collinear if the others leave less than this share of its standard deviation.
_COLLINEAR = 1e-6
MOST_CLASSES = 50
# The column of `CovariateMap.integrals` that no class can be named as.
COVERED = 0
# A class with no more of a place than this share only touches it, by inexact drawing.
SLIVER = 1e-3
# The samples that must be left for the variogram, beyond one for each term.
_SPARE_SAMPLES = 2


def expanded(frame: pd.DataFrame) -> pd.DataFrame:
    """Give each number a column (covariate, ""), and each class a column (covariate, class).

    A class's column is the share of each place that lies in it, so that polygons can have the same
    form. Text and categories are classes. A missing value is NaN in all of a covariate's columns.

    >>> expanded(pd.DataFrame({"dem": [3, 4], "soil": ["peat", None]})).to_dict("list")
    {('dem', ''): [3.0, 4.0], ('soil', 'peat'): [1.0, nan]}
    """
    columns: dict[tuple[str, str], Floats] = {}
    for name, given in frame.items():
        given = given.infer_objects()
        if pd.api.types.is_numeric_dtype(given):
            columns[str(name), ""] = given.to_numpy(float, na_value=np.nan)
            continue
        codes, classes = pd.factorize(given.astype("str").mask(given.isna() | (given == "")))
        if len(classes) > MOST_CLASSES:
            raise InputError(
                f"the covariate '{name}' has {len(classes):,} classes, and the limit is "
                f"{MOST_CLASSES}. If they are numbers, remove the text among them; or merge "
                "the classes."
            )
        for code, label in enumerate(classes if len(classes) else [""]):
            columns[str(name), label] = np.where(codes < 0, np.nan, codes == code)
    return pd.DataFrame(columns, frame.index)


def given_covariates(
    given: Any, count: int, name: str, only: Sequence[str] = (), beside: Any = None
) -> pd.DataFrame:
    """Expand the argument of this ``name``: a frame, or what makes one. Keep ``only`` some columns.

    Rows count by their position. Where the argument goes ``beside`` a series, that must agree.
    """
    try:
        frame = pd.DataFrame(given)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a frame, or a mapping from names to sequences of equal length, such "
            "as {'height': [31.5, 33.0]}."
        ) from None
    index = beside.index if isinstance(beside, pd.Series) else frame.index
    indexed = isinstance(given, pd.DataFrame | pd.Series)
    if indexed and not frame.index.equals(index) and set(frame.index) == set(index):
        raise InputError(f"{name} has the rows of its places in another order. Sort both alike.")
    for key in frame.select_dtypes(["datetime", "datetimetz", "timedelta"]):
        raise InputError(f"the covariate '{key}' is a time. Give it as a number, such as of days.")
    frame = frame.rename(columns=str).reset_index(drop=True).rename_axis("position")
    if len(frame) != count or frame.columns.empty or frame.columns.has_duplicates:
        raise InputError(
            f"{name} must have a row for each of the {count:,} places, and a column with a name of "
            f"its own for each covariate. It has {len(frame):,} rows and {frame.shape[1]} columns."
        )
    return expanded(frame.filter(dict.fromkeys(only)) if only else frame)


class CovariateMap(Protocol):
    """A raster or a map of polygons, which gives a covariate anywhere."""

    @property
    def name(self) -> str: ...

    def integrals(self, batches: Iterable[np.ndarray], record: Record) -> pd.DataFrame:
        """Return a row for each point or polygon of some batches, in the observations' x and y.

        The column `COVERED` is the share of it where the map has a value. The others are the
        integrals over that part, divided by the whole area: of a number (""), or of each class.
        """


class Term(NamedTuple):
    """A number; or one class of a covariate, as its difference from the ``reference`` class."""

    covariate: str
    level: str = ""
    reference: str = ""

    @property
    def name(self) -> str:
        against = f": {self.level} against {self.reference}" if self.level else ""
        return self.covariate + against


@dataclass(frozen=True)
class Covariates:
    """The ``terms`` that some samples can estimate. Every frame here is `expanded`."""

    terms: tuple[Term, ...]

    @classmethod
    def of_samples(cls, samples: pd.DataFrame) -> "Covariates":
        """Choose the terms, and refuse any that is missing, constant or collinear."""
        terms: list[Term] = []
        for name in dict.fromkeys(covariate for covariate, _ in samples.columns):
            own = own_columns(samples, name)
            refuse_missing(own, "sample")
            levels = (level for _, level in own if own[name, level].max() > SLIVER)
            first, *others = sorted(levels) or [""]
            # Means over polygons differ by rounding, even where their map does not.
            constant = (np.ptp(own.to_numpy(), axis=0) <= 1e-11 * own.abs().max()).all()
            if constant or (first and not others):
                raise InputError(
                    f"the covariate '{name}' is the same at every sample, so it cannot explain "
                    "any of their differences. Remove it."
                )
            terms += [Term(name, level, first) for level in others] if first else [Term(name)]
        found = cls(tuple(terms))
        check_estimable(found.design(samples), [term.name for term in terms])
        return found

    def design(self, places: pd.DataFrame) -> Floats:
        """Return the terms by [place, term]. A class that no place has is 0."""
        columns = [(term.covariate, term.level) for term in self.terms]
        return places.reindex(columns=columns, fill_value=0.0).to_numpy(float)

    def columns(self, places: pd.DataFrame) -> pd.DataFrame:
        """Return the terms as they are stored in a table."""
        names = [COVARIATE + term.name for term in self.terms]
        return pd.DataFrame(self.design(places), places.index, names)

    def unsampled(self, places: pd.DataFrame) -> list[tuple[str, str]]:
        """List the classes, as (covariate, class), that some places have and no sample has."""
        known = {(t.covariate, level) for t in self.terms for level in (t.level, t.reference)}
        return [own for own in places if own not in known and (places[own] > SLIVER).any()]

    def usable(self, places: pd.DataFrame) -> Mask:
        """Mark the places that have every covariate, and no class without samples."""
        unsampled = (places[self.unsampled(places)] > SLIVER).any(axis=1)
        return np.isfinite(places.to_numpy(float)).all(axis=1) & ~unsampled.to_numpy()

    def check(self, places: pd.DataFrame, source: str, noun: str = "place") -> None:
        """Refuse places, from a ``source`` of this name, that cannot be predicted at."""
        for term in {term.covariate: term for term in self.terms}.values():
            name = term.covariate
            own = own_columns(places, name)
            if not len(own.columns):
                raise InputError(f"{source} lacks the covariate '{name}'. Add it, or remove it.")
            refuse_missing(own, noun, source)
            if bool(term.level) != bool(own.columns[0][1]):
                kinds = ("classes", "numbers") if term.level else ("numbers", "classes")
                raise InputError(
                    f"the covariate '{name}' has {kinds[0]} at the samples, but {kinds[1]} in "
                    f"{source}. Give it alike in both."
                )
        for name, level in self.unsampled(places):
            count = counted(int((places[name, level] > SLIVER).sum()), noun)
            raise InputError(
                f"no sample lies in the class '{level}' of the covariate '{name}', so the {count} "
                f"of {source} in it cannot be predicted. Merge it with a like class, leave those "
                "out, or sample it."
            )


def stored_terms(table: pd.DataFrame) -> pd.DataFrame:
    """Return the terms that a table stores, under their own names."""
    names = [column for column in table if column.startswith(COVARIATE)]
    return table[names].rename(columns=lambda column: column.removeprefix(COVARIATE))


def check_estimable(design: Floats, names: list[str]) -> None:
    """Refuse terms, by [sample, term], of which one follows from the others or a constant."""
    if len(design) < len(names) + 1 + _SPARE_SAMPLES:
        raise InputError(
            f"{counted(len(design), 'sample')} are too few for {counted(len(names), 'term')} "
            f"({listed(names, 4)}). Use fewer covariates, or merge their classes."
        )
    centred = design - design.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    triangle = np.asarray(np.linalg.qr(centred / np.where(lengths > 0, lengths, 1.0), "r"))
    for term in np.flatnonzero(np.abs(triangle.diagonal()) < _COLLINEAR):
        shares = np.linalg.solve(triangle[:term, :term], triangle[:term, term])
        others = [f"'{names[other]}'" for other in np.flatnonzero(np.abs(shares) > 1e-4)]
        cause = f"follows from {listed(others)}" if others else "is the same throughout"
        raise InputError(
            f"at the samples, '{names[term]}' {cause}: it is collinear, so its own effect cannot "
            "be told. Remove it, or one of those."
        )


def own_columns(places: pd.DataFrame, covariate: str) -> pd.DataFrame:
    return places[[column for column in places if column[0] == covariate]]


def refuse_missing(places: pd.DataFrame, noun: str, source: str = "") -> None:
    """Name the first place without a value by the index, whose own name says what that is."""
    for column, values in places.items():
        if (missing := ~np.isfinite(values.to_numpy(float))).any():
            count = counted(int(missing.sum()), noun) + (f" of {source}" if source else "")
            raise InputError(
                f"the covariate '{column[0]}' is missing at {count}, first at "
                f"{places.index.name or 'index'} {places.index[missing][0]}. Fill it in, or leave "
                f"out those {noun}s; or remove the covariate."
            )


def covariates_of_terms(terms: pd.DataFrame) -> pd.DataFrame:
    """Return a column for each covariate of some `stored_terms`, with a place's largest class.

    >>> terms = pd.DataFrame({"dem": [3, 4], "soil: peat against clay": [1.0, 0.0]})
    >>> covariates_of_terms(terms).to_dict("list")
    {'dem': [3, 4], 'soil': ['peat', 'clay']}
    """
    found: dict[str, pd.Series] = {}
    classes: dict[tuple[str, str], dict[str, pd.Series]] = {}
    for name, column in terms.items():
        if parts := re.fullmatch("(.+?): (.+) against (.+)", str(name), re.DOTALL):
            classes.setdefault((parts[1], parts[3]), {})[parts[2]] = column
        else:
            found[str(name)] = column
    for (name, reference), shares in classes.items():
        found[name] = pd.DataFrame(shares | {reference: 1 - sum(shares.values())}).idxmax(axis=1)
    return pd.DataFrame(found, terms.index)

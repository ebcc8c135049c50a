"""The yield map of a strip trial, gathered into the strips of its field book."""

import numpy as np
import pandas as pd
import shapely

from fairfield.reading.field_book import Book
from fairfield.reading.layout import Placed
from fairfield.reading.record import Record
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError, listed
from fairfield.shared.georeference import WGS84, Georeference

# A strip needs this share of the usual number of records.
_ENOUGH = 1 / 3


def strip_of(places: Floats, book: Book, where: Georeference) -> Integers:
    """Return the index in the book of each place's plot, or −1."""
    if book.outlines is None:
        raise InputError(
            f"{book.name} (`field_book`) has no column `outline` of polygons. Give the "
            "field_book.csv of a plan that was made from a yield map."
        )
    degrees = where.crs and np.abs(shapely.total_bounds(book.outlines)).max() <= 360
    strips = shapely.transform(
        book.outlines,
        lambda xy: np.column_stack(where.from_data(xy[:, 0], xy[:, 1], WGS84 if degrees else "")),
    )
    found, order = np.full(len(places), -1), np.argsort(places[:, 0])
    spans = np.searchsorted(places[order, 0], shapely.bounds(strips)[:, [0, 2]])
    for number, (strip, (first, last)) in enumerate(zip(strips, spans, strict=True)):
        near = order[first:last]
        found[near[shapely.contains_xy(strip, *places[near].T)]] = number
    if (found < 0).all():
        raise InputError(
            f"no record lies in a strip of {book.name}. Check that the map is of this trial's "
            "field, and that it has its `crs` if the plan had one."
        )
    return found


def strip_means(records: pd.DataFrame, book: Book, record: Record) -> Placed:
    kept = records[(records.removed == "") & (records.strip >= 0)]
    groups = kept["value"].groupby(kept.strip)
    means = groups.mean()[groups.size() >= _ENOUGH * groups.size().median()]
    plots = book.plots.assign(value=means.reindex(range(len(book.plots))).to_numpy())
    record.detected(f"{len(kept):,} clean records lie in the strips of {book.name}.")
    if absent := list(plots.index[plots["value"].isna()]):
        record.warn(
            f"{len(absent):,} of the {len(plots):,} strips have too few clean records, and are "
            f"taken as missing: {listed(absent, 20)}."
        )
    return Placed.of_harvest(plots, book)

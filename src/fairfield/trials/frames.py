"""How a design's tiles fit the field, and any rows and columns that the user has fixed."""

import math

import numpy as np

from fairfield.trials.brief import Brief
from fairfield.trials.design import Design
from fairfield.trials.site import Site
from fairfield.trials.spaces import GridShape, Spaces, rectangles


def frame_objection(design: Design, brief: Brief) -> str:
    """Say why a fixed block, or fixed rows and columns, cannot hold the trial; or return ""."""
    plots, (columns, rows) = int(design.in_a_tile(brief).sum()), brief.frame
    if brief.block and not 0 <= math.prod(brief.block) - plots < max(brief.block):
        return (
            f"`design.block` has {math.prod(brief.block)} plots for {plots} treatments. Give a "
            "block that holds each once, with less than a line to spare."
        )
    if brief.block and (columns or rows):
        return (
            "`design.block` already sets the rows and columns of a replication. Remove one of them."
        )
    if not (columns and rows):
        return ""
    count = brief.replications or design.counts(brief)[0]
    needed = plots * int(design.tile_count(count, brief) if design.blocked else count)
    if not 0 <= columns * rows - needed < (plots if brief.replications else math.inf):
        return (
            f"{rows} rows × {columns} columns are {rows * columns:,} plots, and {count:g} "
            f"replications of this trial take {needed:,}. "
            f"Give `design.rows: {-(-needed // columns)}`."
        )
    return ""


def filling(design: Design, brief: Brief) -> float | None:
    """Return the replications that were given, or else those that fill fixed rows and columns."""
    (columns, rows), counts = brief.frame, design.counts(brief)
    if brief.replications or not (columns and rows) or len(counts) == 1:
        return brief.replications
    return min(columns * rows // brief.treatments, counts[-1])


def tile_shapes(design: Design, brief: Brief, strips: bool) -> list[GridShape]:
    (columns, rows), plots = brief.frame, int(design.in_a_tile(brief).sum())
    if brief.block or not design.blocked or not (columns or rows):
        return [brief.block] if brief.block else design.shapes(brief, strips)
    if columns and rows:
        tiles = int(design.tile_count(brief.replications or design.counts(brief)[0], brief))
        exact = [
            (columns // a, rows // b) for a, b in rectangles(tiles) if columns % a == rows % b == 0
        ]
        return exact or [(columns, -(-rows // tiles))]
    return [(columns, -(-plots // columns))] if columns else [(-(-plots // (rows or 1)), rows or 1)]


def framed(brief: Brief, shape: GridShape, tiles: int) -> GridShape:
    """Return the columns and rows of a trial for which one or both are fixed."""
    (columns, rows), plots = brief.frame, tiles * math.prod(shape)
    return columns or -(-plots // (rows or 1)), rows or -(-plots // (columns or 1))


def spaces_in_a_frame(frame: GridShape, shape: GridShape, tiles: int, pitch: GridShape) -> Spaces:
    """Lay out the spaces of fixed rows and columns, starting at 0, 0.

    Where tiles cannot be rectangles, they follow one another along the rows.
    """
    if frame[0] % shape[0] == frame[1] % shape[1] == 0 and math.prod(frame) == tiles * math.prod(
        shape
    ):
        row, col = np.divmod(np.arange(tiles), frame[0] // shape[0])
        return Spaces.of_tiles(np.column_stack([col, row]) * shape * pitch, shape, pitch)
    whole = Spaces.of_tiles(np.zeros((1, 2), int), frame, pitch)
    return Spaces(whole.first_x, whole.first_y, pitch, whole.runs((0, 1), tiles))


def capacity(design: Design, site: Site, brief: Brief, pitch: GridShape, shape: GridShape) -> float:
    """Return the most replications that fit in the field, or infinity if they need not fit."""
    if not brief.on_field:
        return math.inf
    counts = design.counts(brief)
    most = max(brief.max_replications, brief.replications or 0)
    counts = counts[counts <= ((brief.replications or most) if all(brief.frame) else most)]
    tiles, room = design.tile_count(counts, brief), site.plantable
    if any(brief.frame):
        frames = (np.multiply(framed(brief, shape, int(count)), pitch) for count in tiles)
        fits = np.array([room.fits(*sides) for sides in frames])
    else:
        fits = tiles <= len(room.places(pitch[0] * shape[0], pitch[1] * shape[1], tiles[-1]))
    return float(counts[fits].max(initial=0))

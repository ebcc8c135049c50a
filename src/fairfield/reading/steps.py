"""The four steps, in order."""

from fairfield.reading.boundary import Outline
from fairfield.reading.bounding import laid_in, shares_its_system, within
from fairfield.reading.check import look_over_places, refuse_unfit
from fairfield.reading.detect.formats import Data, detect, name_of
from fairfield.reading.layout import Placed
from fairfield.reading.layouts import layouts
from fairfield.reading.record import Record
from fairfield.reading.source import Source


def read(data: Data, source: Source, outline: Outline | None, record: Record) -> Placed:
    layout = layouts()[source.layout]
    content = detect(data, source, record)
    parsed = layout.parse(content, source, record)
    located = outline and outline.crs and source.position_keys == ("x", "y") and not source.crs
    if outline and located and shares_its_system(layout.place(parsed, source, Record()), outline):
        record.detected(f"The data are taken to be in the system of {outline.name}.")
        source = source.model_copy(update={"crs": outline.crs})
    placed = layout.place(parsed, source, record)
    if outline and len(placed.units):
        placed = within(placed, outline, source, record)
    if layout.gather:
        shape = laid_in(outline, placed.georeference) if outline else None
        placed = layout.gather(placed, shape, source, record)
    refuse_unfit(placed.units, source.transform, name_of(data))
    if layout.scattered:
        look_over_places(placed.units, record)
    return placed

"""The four steps, in order."""

from fairfield.reading.check import look_over_places, refuse_unfit
from fairfield.reading.detect.formats import Data, detect, name_of
from fairfield.reading.layout import Placed
from fairfield.reading.layouts import layouts
from fairfield.reading.record import Record
from fairfield.reading.source import Source


def read(data: Data, source: Source, record: Record) -> Placed:
    layout = layouts()[source.layout]
    content = detect(data, source, record)
    parsed = layout.parse(content, source, record)
    placed = layout.place(parsed, source, record)
    refuse_unfit(placed.units, source.transform, name_of(data))
    if layout.scattered:
        look_over_places(placed.units, record)
    return placed

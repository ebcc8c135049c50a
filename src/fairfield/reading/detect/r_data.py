"""Data frames that R has saved, as .rda or .rds."""

import warnings
from typing import Any

import pandas as pd

from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.detect.typed import read_frame
from fairfield.reading.record import Record
from fairfield.shared.errors import InputError, suggestion


def read_r_data(content: bytes, name: str, wanted: str | None, record: Record) -> Sheet:
    """The library reads R's data and runs none of its code."""
    import rdata

    several = content.startswith(b"RD")
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = rdata.parser.parse_data(content, extension=".rda" if several else ".rds")
            saved: Any = rdata.conversion.convert(parsed, default_encoding="utf-8")
    except Exception:
        raise InputError(
            f"{name} is R data that cannot be read here. In R, write the data frame out with "
            "`write.csv`, or save it alone with `saveRDS`."
        ) from None
    objects = saved if isinstance(saved, dict) else {name: saved}
    frames = {str(key): each for key, each in objects.items() if isinstance(each, pd.DataFrame)}
    if not frames:
        raise InputError(f"{name} holds no data frame. In R, make one with `as.data.frame`.")
    if wanted is None and len(frames) > 1:
        raise InputError(
            f"{name} holds {len(frames)} data frames: {', '.join(frames)}. Say which, as in "
            f"`layer: {next(iter(frames))}`, or `--layer` for init."
        )
    if (chosen := wanted or next(iter(frames))) not in frames:
        raise InputError(f"{name} has no `layer` '{chosen}'. {suggestion(chosen, frames)}")
    record.detected(f"Format: R data, the data frame '{chosen}'.")
    return read_frame(frames[chosen], name)

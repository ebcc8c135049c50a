"""Data frames, point patterns (spatstat) and geodata (geoR) that R has saved, as .rda or .rds."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.detect.typed import read_frame
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.record import Record


def read_r_data(content: bytes, name: str, wanted: str | None, record: Record) -> Sheet:
    """Read a data frame, point pattern or geodata object. No R code is run."""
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
    objects = (
        saved if isinstance(saved, dict) and (several or _frame(saved) is None) else {name: saved}
    )
    objects = {str(key): each for key, each in objects.items()}
    frames = {key: frame for key, each in objects.items() if (frame := _frame(each)) is not None}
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
    return replace(read_frame(frames[chosen], name), window=_window(objects[chosen]))


def _frame(saved: Any) -> pd.DataFrame | None:
    if not isinstance(saved, dict):
        return saved if isinstance(saved, pd.DataFrame) else None
    if {"x", "y", "window"} <= saved.keys():
        places, rest = np.column_stack([saved["x"], saved["y"]]), ["marks"]
    elif {"coords", "data"} <= saved.keys():
        places, rest = np.asarray(saved["coords"]), ["data", "covariate"]
    else:
        return None
    parts = [_columns(key, saved[key]) for key in rest if saved.get(key) is not None]
    return pd.concat([pd.DataFrame(places[:, :2], columns=["x", "y"]), *parts], axis=1)


def _columns(key: str, part: Any) -> pd.DataFrame:
    if isinstance(part, pd.DataFrame):
        return part.reset_index(drop=True)
    if np.ndim(part) == 1:
        return pd.DataFrame({key: part if isinstance(part, pd.Categorical) else np.asarray(part)})
    names = part.coords.get(part.dims[1]) if hasattr(part, "dims") else None
    table = pd.DataFrame(np.asarray(part))
    return table.add_prefix(key) if names is None else table.set_axis(names.values, axis=1)


def _window(saved: Any) -> list[Floats]:
    """Return the rings around the area that a point pattern was mapped in."""
    window = saved.get("window") if isinstance(saved, dict) else None
    if window is None:
        return []
    if rings := window.get("bdry"):
        rings = rings.values() if isinstance(rings, dict) else rings
        return [np.column_stack([ring["x"], ring["y"]]) for ring in rings]
    x, y = (np.asarray(window[key], float) for key in ("xrange", "yrange"))
    return [np.column_stack([x[[0, 1, 1, 0]], y[[0, 0, 1, 1]]])]

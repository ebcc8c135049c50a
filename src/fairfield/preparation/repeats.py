"""Which lines are of one place and visit, and the mean of laboratory repeats and of bags."""

import numpy as np
import pandas as pd

from fairfield.shared.errors import InputError, listed
from fairfield.shared.labels import COVARIATE, DETECTION_LIMIT, LIMITS
from fairfield.shared.record import Record
from fairfield.shared.transforms import Transform
from fairfield.shared.words import counted

REPEATS = ("repeats", "repeat_variance")
_OF_A_PLACE = ("place", "stratum", "composite", "visit", "role")
# Lines of one place lie within this share of the span of all places.
_TOGETHER = 0.02


def numbered(lines: pd.DataFrame, name: str) -> pd.DataFrame:
    """Add `sample`, a number for each place and visit. Without ids, x and y mark a place."""
    needed = lines["value"].notna() if "value" in lines else pd.Series(True, lines.index)
    marks = ["place"] if "place" in lines else ["x", "y"] if "x" in lines else ["line"]
    marks += list(lines.filter(["visit"] if "place" in lines else ["visit", "composite"]))
    blank = lines[marks].isna() | (lines[marks] == "")
    for key in marks:
        if (lost := blank[key] & needed).any():
            raise InputError(
                f"{name}, line {lines.line[lost].iloc[0]} has a value but no {key} "
                f"(`columns.{key}`). Fill it in, or delete the line."
            )
    lines = lines[~blank.any(axis=1)]
    return lines.assign(sample=lines.groupby(marks, observed=True, sort=False).ngroup())


def described(lines: pd.DataFrame, name: str, record: Record, trees: bool) -> pd.DataFrame:
    """Return each sample's first line, place and labels. One of its lines may give them for all."""
    labels = lines.filter(_OF_A_PLACE).replace("", np.nan).groupby(lines["sample"])
    samples = labels.first().assign(line=lines.groupby("sample").line.min())
    for key in samples.columns.intersection(["stratum", "composite"]):
        if (several := labels[key].nunique() > 1).any():
            own = lines[lines["sample"] == several.idxmax()]
            raise InputError(
                f"{name}, line {own.line.iloc[0]}: the lines of {sample_names(own)[0]} differ in "
                f"their {key}: {listed(list(own[key].unique()))}. Correct that, or give each "
                "place an id of its own."
            )
    if "x" not in lines:
        return samples
    places = lines.groupby("sample")[["x", "y"]]
    low, spread = places.min(), places.max() - places.min()
    samples[["x", "y"]] = low + spread / 2
    apart = np.hypot(spread.x, spread.y) > _TOGETHER * np.hypot(*(low.max() - low.min()))
    if apart.any() and not trees:
        record.warn(
            f"The lines of one place lie far apart at {listed(sample_names(samples[apart]))}, and "
            "their middle is taken. Correct x and y, or give each place an id of its own."
        )
    return samples


def sample_names(samples: pd.DataFrame) -> list[str]:
    """Name each sample for a message, by its id or else its line, and by its visit."""
    names = samples.place if "place" in samples else "the place of line " + samples.line.astype(str)
    return list(names + " (" + samples.visit.astype(str) + ")" if "visit" in samples else names)


def repeats_averaged(lines: pd.DataFrame, samples: pd.DataFrame, record: Record) -> pd.Series:
    values = lines.groupby("sample")["value"]
    if (repeated := values.count() > 1).any():
        record.warn(
            f"{repeated.sum():,} places have several lines, which are averaged as laboratory "
            f"repeats: {listed(sample_names(samples[repeated]), 3)}. If they are horizons or "
            "visits, name `top` and `bottom`, or `visit`, under `columns`."
        )
    return values.mean()


def as_repeated_samples(
    lines: pd.DataFrame, samples: pd.DataFrame, transform: Transform, record: Record
) -> pd.DataFrame:
    """Give each place the mean of its lines on the analysed scale, their count and variance."""
    by_place = lines["value"].groupby(lines["sample"])
    for name in lines.columns.intersection(LIMITS):
        # A place is beyond a limit only if all its lines are.
        limits = lines[name].groupby(lines["sample"])
        widest = limits.max() if name == DETECTION_LIMIT else limits.min()
        samples = samples.assign(**{name: widest.where(limits.count() == by_place.count())})
    if not (repeated := by_place.count() > 1).any():
        return samples.assign(value=by_place.mean())
    record.warn(
        f"Several lines have one place, at {counted(int(repeated.sum()), 'place')}: "
        f"{listed(sample_names(samples[repeated]), 3)}. They count as repeated samples, and the "
        "variance within a place counts in the limits. If they are of different depths or times, "
        "choose one with `where`, or map each with `split_by`."
    )
    transform = transform.fitted_to(lines["value"].to_numpy(float))
    analysed = pd.Series(transform.forward(lines["value"]), lines.index).groupby(lines["sample"])
    return samples.assign(
        value=by_place.mean().mask(repeated, transform.back(analysed.mean())),
        repeats=analysed.count(),
        repeat_variance=analysed.var(),
    )


def covariates_of_places(
    lines: pd.DataFrame, samples: pd.DataFrame, name: str, record: Record
) -> dict[str, pd.Series]:
    """Return each place's covariates. Numbers that differ are averaged, and classes are refused."""
    found = {}
    for column, given in lines.filter(like=COVARIATE).items():
        own, numeric = given.groupby(lines["sample"]), pd.api.types.is_numeric_dtype(given)
        found[str(column)] = own.mean() if numeric else own.first()
        if (differ := own.nunique() > 1).any():
            problem = (
                f"{name}: the lines of {listed(sample_names(samples[differ]), 3)} differ in the "
                f"covariate '{str(column).removeprefix(COVARIATE)}'."
            )
            if not numeric:
                raise InputError(f"{problem} A place has one class: correct it.")
            record.warn(f"{problem} Its mean is taken.")
    return found


def with_values_of_bags(samples: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Give each core the mean of its bag's results. Cores with no id or place become one row."""
    keys = list(samples.filter(["composite", "visit"]))
    bags = samples.groupby(keys, observed=True)["value"]
    if (differ := bags.nunique() > 1).any():
        names = list(differ[differ].index.get_level_values(0).unique())
        record.warn(
            f"These bags have several results, which are averaged as repeated analyses: "
            f"{listed(names)}. If each core was analysed by itself, give each a bag of its own."
        )
    samples = samples.assign(value=bags.transform("mean").fillna(samples["value"]))
    if "place" in samples or "x" in samples:
        return samples
    return samples.drop_duplicates(keys)

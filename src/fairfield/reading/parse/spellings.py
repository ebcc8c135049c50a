"""Names that differ only in spelling: one entry that was typed in two ways, or sister lines."""

import re
import unicodedata
from collections import defaultdict

import pandas as pd

from fairfield.shared.labels import label_key
from fairfield.shared.record import Record

# Blocks are complete if the usual name is in this share of them.
_COMPLETE = 0.75


def plain_names(cells: pd.Series) -> pd.Series:
    """Return names with composed accents and plain spaces. Neither shows on a screen."""
    plain = {n: re.sub(r"[^\S ]", " ", unicodedata.normalize("NFC", n)) for n in cells.unique()}
    return cells.map(plain).astype(cells.dtype)


def complete_blocks(names: pd.Series, blocks: pd.Series | None) -> pd.DataFrame | None:
    """Count the lines by [name, block], if there are several blocks and they are complete."""
    if blocks is None or names.empty:
        return None
    own = blocks.loc[names.index].astype("object")
    if own.nunique() < 2 or own.groupby(names).nunique().median() < _COMPLETE * own.nunique():
        return None
    return own.groupby([names, own]).size().unstack(fill_value=0)


def usual_spellings(
    names: pd.Series, blocks: pd.Series | None, place: str, record: Record, sisters: bool = True
) -> dict[str, str]:
    """Map each name to the commonest of its spellings, such as V01 for v01.

    Spellings that each have their own plots, as 7.1 and 7.10 may, are ``sisters`` and stay apart.
    ``place`` names the column in messages.
    """
    counts = names.value_counts(sort=False).sort_values(ascending=False, kind="stable")
    alike = defaultdict[str | float, list[str]](list)
    for name in counts.index:
        alike[label_key(name)].append(name)
    found = {name: name for name in counts.index}
    if len(alike) == len(counts):
        return found
    in_blocks = complete_blocks(names.map(lambda name: alike[label_key(name)][0]), blocks)
    if in_blocks is not None and blocks is not None:
        in_blocks = pd.crosstab(names, blocks.loc[names.index].astype("object"))
    single = [counts[own[0]] for own in alike.values() if len(own) == 1]
    usual = float(pd.Series(single or [0]).median())
    for first, *others in alike.values():
        kept = [first]
        for name in others:
            same = [k for k in kept if not (sisters and _apart(k, name, counts, usual, in_blocks))]
            if same:
                found[name] = same[0]
                record.warn(f"In {place}, '{name}' is taken to be the same as '{same[0]}'.")
                continue
            kept.append(name)
            # Without complete blocks, only the numbers of plots speak for two entries.
            (record.warn if in_blocks is None else record.detected)(
                f"In {place}, '{first}' and '{name}' are kept apart, since each has its own "
                "plots. If they are the same, spell them alike."
            )
    return found


def _apart(
    commoner: str, rarer: str, counts: pd.Series, usual: float, in_blocks: pd.DataFrame | None
) -> bool:
    """Return whether two spellings have the plots of two entries, and not those of one."""
    if counts[commoner] + counts[rarer] < 1.5 * usual:
        return False
    if in_blocks is None:
        return bool(counts[rarer] > counts[commoner] / 2)
    together = (in_blocks.loc[[commoner, rarer]] > 0).all()
    return bool(
        together.all() or (together.mean() >= 0.5 and counts[rarer] >= counts[commoner] / 2)
    )

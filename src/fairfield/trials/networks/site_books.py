"""A field book for each site: complete blocks, each site with its own randomization."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fairfield.shared.seeds import generator

_TYPES = {"plot_id": "str", "site": "str", "year": "str"} | dict.fromkeys(
    ("plot", "block", "row", "column"), "int64"
)
_TYPES |= dict.fromkeys(("treatment", "role"), "str")
# The most plots in one row of a block.
_ABREAST = 20


def site_books(
    trials: Sequence[tuple[str, str]],
    entries: Sequence[str],
    checks: Sequence[str],
    replications: int,
    seed: int,
    *words: object,
) -> pd.DataFrame:
    """Randomize each site and year by its place in the list, so that a name can be corrected.

    ``words`` tell this series of trials from another with the same seed.
    """
    count, books = len(entries), [pd.DataFrame(columns=list(_TYPES))]
    rows = -(-count // _ABREAST)
    block, place = np.divmod(np.arange(replications * count), count)
    row, column = np.divmod(place, -(-count // rows))
    plot = (block + 1) * 10 ** max(len(str(count)), 2) + place + 1
    for number, (site, year) in enumerate(trials):
        draws = generator(seed, "site book", number, count, replications, *words)
        order = draws.permuted(np.tile(np.arange(count), (replications, 1)), axis=1).ravel()
        names, code = np.array(entries, object)[order], draws.integers(16**6)
        places = {
            "plot": plot,
            "block": block + 1,
            "row": block * rows + row + 1,
            "column": column + 1,
        }
        book = pd.DataFrame(
            {"plot_id": [f"T{code:06X}_{k}" for k in plot], "site": site, "year": year, **places}
        )
        books.append(
            book.assign(treatment=names, role=np.where(np.isin(names, checks), "check", "entry"))
        )
    return pd.concat([each.astype(_TYPES) for each in books], ignore_index=True)

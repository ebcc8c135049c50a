"""Reserve places, to use in their order where a planned place cannot be sampled."""

import math

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats
from fairfield.shared.georeference import Georeference
from fairfield.surveys.area import Area
from fairfield.surveys.places import listed_places

_SHARE, _FEWEST = 0.1, 2


def reserve_count(places: int) -> int:
    """Return the number of reserves for an area or a stratum: a tenth, and at least 2.

    >>> reserve_count(9), reserve_count(30), reserve_count(31)
    (2, 3, 4)
    """
    return max(math.ceil(_SHARE * places - 1e-9), _FEWEST) if places else 0


def reserve_table(
    area: Area, where: Georeference, places: Floats, strata: np.ndarray | str = ""
) -> pd.DataFrame:
    """List reserves in the order of their draw. None has a composite until it is used."""
    table = listed_places(area, where, places, np.full(len(places), "reserve"), 1, strata)
    ids = pd.Series([f"R{k + 1}" for k in range(len(places))], dtype="str")
    return table.assign(sample_id=ids, composite=0)

"""The scales on which values can be analysed."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Transform(NamedTuple):
    forward: Callable[[Any], Any]
    back: Callable[[Any], Any]


TRANSFORMS = {
    "none": Transform(np.asarray, np.asarray),
    "log": Transform(np.log, np.exp),
    "sqrt": Transform(np.sqrt, np.square),
}

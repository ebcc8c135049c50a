"""Random streams that depend on the seed and on what is drawn, and on nothing else."""

import hashlib

import numpy as np


def generator(seed: int, *names: object) -> np.random.Generator:
    """Return the random stream for this seed and these names.

    >>> generator(1, "wheat").random() == generator(1, "wheat").random()
    True
    """
    digest = hashlib.sha256(repr((int(seed), *map(str, names))).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest, "big"))

"""Independent random streams, all derived from a study's one seed."""

import hashlib

import numpy as np


def stream(seed: int, *labels: str | int) -> np.random.Generator:
    """The generator named by `labels`. Other labels give an independent one, in any order of use.

    >>> stream(1, "validation", 0).random() == stream(1, "validation", 0).random()
    True
    """
    name = "\0".join(str(part) for part in (seed, *labels))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()[:16]))

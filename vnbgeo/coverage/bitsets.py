"""Reach as bits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vnbgeo.model import Ints

Words = NDArray[np.uint64]

WORD_BITS = 64


class Bands(NamedTuple):
    """Word w of station s, for first[s] <= w < end[s], is at `origin[s] + w` in a scenario's reach."""

    first: Ints
    end: Ints
    origin: Ints

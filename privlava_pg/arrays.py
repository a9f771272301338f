"""The kinds of array that stages hand to each other."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bools = NDArray[np.bool_]
Codes = NDArray[np.uint8]
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]


def totals(codes: ArrayLike, weights: ArrayLike, size: int = 0) -> Floats:
    """The sum of the weights for each code. They are floats even when there are none."""
    return np.asarray(np.bincount(np.asarray(codes, int), np.asarray(weights, float), size), float)

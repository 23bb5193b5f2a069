"""Short names for the array types, and a way to make large arrays cheaper."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


@cache
def keep_freed_memory() -> None:
    """Spare each file the page faults of fresh memory, which can cost as much as reading it.

    glibc returns freed memory to the system, beyond twice the largest block freed so far
    (mallopt(3)). This block is never touched, so it takes no memory.
    """
    np.empty(30 * 2**20, np.uint8)

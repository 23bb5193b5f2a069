"""Short names for the array types, records of columns, and quick ways with large arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


@dataclass(frozen=True)
class Columns:
    """A record whose arrays all have the same rows. Its other fields describe every row."""

    def __len__(self) -> int:
        return len(next(iter(self.arrays().values())))

    def arrays(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}

    def rows(self, chosen: Bools | Ints | slice) -> Self:
        return replace(self, **{name: column[chosen] for name, column in self.arrays().items()})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The rows of one or more parts, which must agree in their other fields."""
        names: Any = parts[0].arrays() if len(parts) > 1 else ()
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return replace(parts[0], **columns)


def row_quantile(values: Floats, quantile: float) -> Floats:
    """A quantile of each row that ignores NaN, and is far quicker than numpy's."""
    rank = (quantile * (np.isfinite(values).sum(axis=1, keepdims=True) - 1)).astype(int)
    return np.take_along_axis(np.sort(values), rank, axis=1)[:, 0]


def sampled_columns(n_columns: int) -> slice:
    """Enough columns for a rough median. An odd stride sees both of two alternating steps."""
    return slice(None, None, n_columns // 150 * 2 + 1)


@cache
def keep_freed_memory() -> None:
    """Spare each file the page faults of fresh memory, which can cost as much as reading it.

    glibc returns freed memory to the system, beyond twice the largest block freed so far
    (mallopt(3)). This block is never touched, so it takes no memory.
    """
    np.empty(30 * 2**20, np.uint8)

"""What the reduction of one day gives. A reduction may import it, as it knows no files."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Day:
    """A kind's subclass may hold more."""

    segments: Any  # a row for each; None or empty if every one was cut
    cuts: dict[str, int]

"""What marks a file as synthetic, and the warning for a season that also has real files."""

import re
from collections.abc import Iterable
from enum import IntEnum

_OWN_MARK = "synthetic data from wetsky"
_SYNTHETIC = re.compile(
    r"(?<![a-z])(?<!\bnot )(?<!\bno )(?<!\bnon[- ])synthetic(?![a-z])"
    r"(?![-_ ]*(aperture|beam|array|antenna|band|wave|radar|oil|rubber|fib|quartz|diamond))"
    r"(?!\W*(false|no|none|f|0)\b)"
)


class SyntheticMark(IntEnum):
    """What in a file says that its data is synthetic."""

    NONE = 0
    TITLE = 1  # which may be wrong, so that the season's `synthetic = false` overrides it
    SIMULATOR = 2


def synthetic_mark(remarks: Iterable[str]) -> SyntheticMark:
    text = "\n".join(remarks).lower()
    if _OWN_MARK in text:
        return SyntheticMark.SIMULATOR
    return SyntheticMark.TITLE if _SYNTHETIC.search(text) else SyntheticMark.NONE


def mixture_warnings(n_synthetic: int, n_files: int) -> list[str]:
    """One warning if some of the files are synthetic, and none if all or none are."""
    if not 0 < n_synthetic < n_files:
        return []
    return [f"mixes real files with {n_synthetic:,} synthetic file{'s' * (n_synthetic != 1)}"]

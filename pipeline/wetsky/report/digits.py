"""Format a whole column of numbers at once, several times as fast as Python does one by one."""

import numpy as np
from numpy.typing import NDArray

from wetsky.arrays import Floats

_FIGURES = 9
_LEAST_EXPONENT = -4  # under this, and from 10⁹ up, "%.9g" writes an exponent
_LEAD = np.frombuffer(b"0.000", np.uint8)
_WIDTH = 1 + len(_LEAD) + 2 * _FIGURES  # a sign, the lead, and a place for a point after each digit
_POWERS = 10.0 ** np.arange(_FIGURES - _LEAST_EXPONENT)  # all exact


def nine_figures(values: Floats) -> NDArray[np.uint8]:
    """A row of ASCII for each value: what "%.9g" gives once its zero bytes are left out.

    NaN gives nothing.
    """
    values = np.asarray(values, float)
    size = np.abs(values)
    ordinary = (size >= 10.0**_LEAST_EXPONENT) & (size < 10**_FIGURES - 1)
    size = np.where(ordinary, size, 1)
    exponent = np.floor(np.log10(size)).astype(np.int8).clip(_LEAST_EXPONENT, _FIGURES - 1)
    scaled = size * _POWERS[_FIGURES - 1 - exponent]
    rounded = np.rint(scaled)
    # Python is left the few that round up to another digit, or lie too near a tie to be sure of.
    ordinary &= (scaled >= 10 ** (_FIGURES - 1)) & (rounded < 10**_FIGURES)
    ordinary &= np.abs(scaled - rounded) < 0.4999

    places = np.zeros((_WIDTH, len(values)), np.uint8)
    places[0] = (values < 0) * np.uint8(ord("-"))
    for index, character in enumerate(_LEAD):
        places[1 + index] = (exponent <= -max(index, 1)) * character
    rest, more_follow = rounded.astype(np.uint32), np.zeros(len(values), bool)
    for index in reversed(range(_FIGURES)):
        tens = rest // 10
        digit, rest = (rest - 10 * tens).astype(np.uint8), tens
        place = 1 + len(_LEAD) + 2 * index
        places[place + 1] = (more_follow & (exponent == index)) * np.uint8(ord("."))
        more_follow |= digit > 0
        places[place] = (more_follow | (index <= exponent)) * (digit + ord("0"))

    places *= ordinary
    others = ~ordinary & ~np.isnan(values)
    texts = np.array([f"{value:.9g}" for value in values[others].tolist()], f"S{_WIDTH}")
    places[:, others] = texts.view(np.uint8).reshape(-1, _WIDTH).T
    return np.asarray(places[places.any(axis=1)].T)

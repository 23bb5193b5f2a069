"""The fonts that figures are lettered in. They are named by file, never found on the machine.

scripts/make_figure_font.py cuts our own from DejaVu Sans. See LICENSE.
"""

from functools import cache
from pathlib import Path


@cache
def _font_files() -> dict[str, str]:
    """By family: our small font, which is quick to embed, then matplotlib's for other letters."""
    import matplotlib as mpl

    return {
        "Wetsky Sans": str(Path(__file__).with_name("WetskySans.ttf")),
        "Wetsky Fallback": str(Path(mpl.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")),
    }


@cache
def font_families() -> list[str]:
    """The families for matplotlib's `font.family`, made known to it."""
    from matplotlib.font_manager import FontEntry, fontManager

    for family, path in _font_files().items():
        fontManager.ttflist.append(FontEntry(fname=path, name=family, weight=400, size="scalable"))
    return list(_font_files())


def can_draw(text: str) -> bool:
    """Whether the fonts hold every character."""
    return all(" " <= letter <= "~" or ord(letter) in _code_points() for letter in text)


@cache
def _code_points() -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    return frozenset(FT2Font(_font_files()["Wetsky Fallback"]).get_charmap())

"""Remake the figures' font: DejaVu Sans, from matplotlib, cut down to the letters of a plot.

A PDF embeds the glyphs that it uses. Picking them out of the whole font, with its 6,000 glyphs and
its rules for complex scripts, takes longer than drawing the figure.
"""

import shutil
from pathlib import Path

import matplotlib as mpl
from fontTools import subset

SOURCE = Path(mpl.get_data_path(), "fonts", "ttf")
TARGET = Path(__file__).parents[1] / "pipeline" / "wetsky" / "report" / "fonts"
LETTERS = "".join(map(chr, [*range(0x20, 0x7F), *range(0xA0, 0x100)]))
SYMBOLS = "ΔΩαβεθλμνπστφ–—‘’“”…′″⁰⁴⁵⁶⁷⁸⁹⁻ᐟ←→−√∞≈≤≥"
# The licence asks that a changed font take another name. The keys are OpenType's name IDs.
NAMES = {1: "Wetsky Sans", 3: "Wetsky Sans", 4: "Wetsky Sans", 6: "WetskySans"}


def main() -> None:
    options = subset.Options(legacy_kern=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
    font = subset.load_font(SOURCE / "DejaVuSans.ttf", options)
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=LETTERS + SYMBOLS)
    subsetter.subset(font)
    for record in font["name"].names:
        record.string = NAMES.get(record.nameID, record.string)
    TARGET.mkdir(exist_ok=True)
    subset.save_font(font, TARGET / "WetskySans.ttf", options)
    shutil.copyfile(SOURCE / "LICENSE_DEJAVU", TARGET / "LICENSE")


if __name__ == "__main__":
    main()

"""A folder of products, read as pandas frames. It needs no workflow, raw file or intermediate."""

import io
import os
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from wetsky.errors import NoUsableDataError, UsageError, WetskyError, WetskyWarning, disk_message
from wetsky.formats import manifest
from wetsky.report.summary import FORMAT_VERSION
from wetsky.report.text import three_figures

_TABLE_COLUMNS = ("season", "quartile", "height_m", "thickness_m", "strength_mk2_m", "upper_limit")
# These stay text, even where a season is called 1996 or NA.
_TEXT_COLUMNS = ("time", "season", "file", "conversion", "distribution")
# CSV products put an apostrophe before text that a spreadsheet would run as a formula.
_SPREADSHEET_GUARD = r"^'(?=[' ]*[=+\-@\t\r])"


class ProductsFolder:
    """The products of one build, as `load` returns them.

    Attributes
    ----------
    path : pathlib.Path
        The folder.
    seasons : list of str
        The names of its seasons, in the table's order.
    table1 : pandas.DataFrame
        ``table1.csv``: a row for each season, thickness, quartile and height. The strength
        A h^8/3, and its ``low`` and ``high``, are in mK² m.

    Examples
    --------
    >>> products = wetsky.load("products")
    >>> products.seasons
    ['mine']
    >>> products.summary("mine")["n_used"] == len(products.series("mine"))
    True
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        if not os.path.isfile(self.path / "table1.csv"):  # noqa: PTH113 (it never raises)
            raise UsageError(
                f"{path}: not a folder of products, as it has no table1.csv; give the folder "
                "that `wetsky run` made"
            )
        self._manifest = manifest.read_manifest(self.path / manifest.NAME)
        self.table1 = self._frame("table1.csv", *_TABLE_COLUMNS)
        self.seasons: list[str] = self.table1["season"].unique().tolist()

    def series(self, season: str) -> pd.DataFrame:
        """A season's measurements.

        Parameters
        ----------
        season : str
            One of `seasons`.

        Returns
        -------
        pandas.DataFrame
            ``series.csv``, indexed by the UTC start of each row. Each column's name ends in its
            unit. It is empty for a season that is given as quartiles.
        """
        frame = self._frame(self._name(season, "series.csv"), "time")
        try:
            times = pd.to_datetime(frame.pop("time"), utc=True, format="ISO8601")
        except ValueError:
            raise self._damaged(self._name(season, "series.csv"), "a time is not ISO") from None
        return frame.set_index(times)

    def summary(self, season: str) -> dict[str, Any]:
        """A season's quartiles, intervals, cuts, warnings and settings.

        Parameters
        ----------
        season : str
            One of `seasons`.

        Returns
        -------
        dict
            ``summary.json``. Each key's name ends in its unit.
        """
        name = self._name(season, "summary.json")
        self._contents(name)
        summary = manifest.read_versioned(self.path / name, FORMAT_VERSION)
        if summary is None:
            raise self._damaged(name, "it is not a season's summary")
        return summary

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        table = self.table1
        marks = table["upper_limit"].map({True: "< ", False: ""})
        by_quartile = table.assign(shown=marks + table["strength_mk2_m"].map(three_figures)).pivot(
            index=["season", "thickness_m", "height_m"], columns="quartile", values="shown"
        )
        label = ", with SYNTHETIC DATA" if table["synthetic"].any() else ""
        return (
            f"Products in {self.path}{label}\n"
            f"A h^8/3 in mK² m at {table['frequency_ghz'].iloc[0]:g} GHz\n{by_quartile.to_string()}"
        )

    def optional_table(self, season: str, file: str) -> pd.DataFrame | None:
        """One of a season's other CSV files, such as "cdf.csv", or None if it has none."""
        name = self._name(season, file)
        return self._frame(name) if (self.path / name).is_file() else None

    def _name(self, season: str, file: str) -> str:
        if self._manifest and season in self._manifest.left_out:
            raise NoUsableDataError(season, self._manifest.left_out[season])
        if season not in self.seasons:
            raise UsageError(
                f"{self.path} has no season {season!r}; choose from {', '.join(self.seasons)}"
            )
        return f"{season}/{file}"

    def _frame(self, name: str, *needed: str) -> pd.DataFrame:
        try:
            frame = pd.read_csv(
                io.BytesIO(self._contents(name)),
                dtype=dict.fromkeys(_TEXT_COLUMNS, str),
                keep_default_na=False,
                na_values=[""],
            )
        except ValueError as error:
            raise self._damaged(name, str(error).strip()) from None
        if missing := [column for column in needed if column not in frame]:
            raise self._damaged(name, f"it has no column {missing[0]}")
        for column in frame.columns.intersection(["season", "file"]):
            frame[column] = frame[column].str.replace(_SPREADSHEET_GUARD, "", regex=True)
        return frame

    def _contents(self, name: str) -> bytes:
        try:
            contents = (self.path / name).read_bytes()
        except OSError as error:
            raise WetskyError(f"{disk_message(error)}; `wetsky run` restores a product") from None
        listed = self._manifest.products.get(name) if self._manifest else None
        if listed and listed != manifest.Entry.of(contents):
            warnings.warn(
                f"{self.path / name} differs from the manifest: it was edited, or the folder "
                "was rebuilt after it was loaded",
                WetskyWarning,
                stacklevel=4,
            )
        return contents

    def _damaged(self, name: str, cause: str) -> WetskyError:
        return WetskyError(f"{self.path / name} is damaged: {cause}; `wetsky run` restores it")

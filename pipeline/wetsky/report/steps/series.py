"""A season's series.csv, and the list of its files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from wetsky.clock import as_dates
from wetsky.formats.manifest import json_bytes
from wetsky.report.records import Collected
from wetsky.report.summary import rejections
from wetsky.report.text import csv_bytes
from wetsky.store.intermediates import Store
from wetsky.store.step import Intake, Products, Step


@dataclass(frozen=True, eq=False)
class WriteIntake(Step[Products]):
    """What was read and what was rejected. It is not published, as the summary holds the same."""

    title = "list a season's files"

    season: str
    intake: Step[Intake]

    def make(self, store: Store) -> Products:
        intake = self.intake.result(store)
        listed = {"read": intake.read, "rejected": rejections(intake.rejected)}
        return {f"{self.season}/files.json": json_bytes(listed)}


@dataclass(frozen=True, eq=False)
class WriteSeries(Step[Products]):
    title = "write a season's series"

    season: str
    columns: Sequence[str]
    collected: Step[Collected[Any]] | None

    def make(self, store: Store) -> Products:
        # A kind that has gained columns lists "synthetic" before them, which keeps its place.
        table: dict[str, Any] = {name: [] for name in ("time", *self.columns, "synthetic")}
        if self.collected:
            collected = self.collected.result(store)
            unit = "ms" if (collected.time_us % 1_000_000).any() else "s"
            table["time"] = as_dates(collected.time_us).astype(f"datetime64[{unit}]")
            own = (name for name in self.columns if name != "synthetic")
            table |= {name: getattr(collected.series, name) for name in own}
            table["synthetic"] = [collected.synthetic] * len(collected.time_us)
        return {f"{self.season}/series.csv": csv_bytes(table)}

"""The last step: the manifest of a whole build."""

from dataclasses import dataclass
from typing import Any

from wetsky.formats import manifest
from wetsky.formats.manifest import Entry, Manifest
from wetsky.report import table1_text
from wetsky.report.records import SeasonResult
from wetsky.report.summary import season_line
from wetsky.store.intermediates import Store
from wetsky.store.step import Products, Step, gather


@dataclass(frozen=True)
class FinishedBuild:
    """Enough to tell that the products are current, and to say what they hold."""

    manifest_json: bytes
    summaries: dict[str, dict[str, Any]]
    table_text: str
    season_lines: list[str]  # for the terminal

    def expected(self) -> dict[str, Entry]:
        listed = Manifest.model_validate_json(self.manifest_json).products
        return listed | {manifest.NAME: Entry.of(self.manifest_json)}


@dataclass(frozen=True, eq=False)
class WriteManifest(Step[FinishedBuild]):
    """A class, unlike the other steps, as the manifest holds the step's own key."""

    title = "write the manifest"

    seasons: list[Step[SeasonResult]]
    makers: list[Step[Products]]
    workflow: dict[str, Any]
    inputs: dict[str, dict[str, Entry]]
    versions: dict[str, str]
    code: dict[str, str]

    def make(self, store: Store) -> FinishedBuild:
        results = [season.result(store) for season in self.seasons]
        products = sorted(gather(self.makers, store).items())
        described = Manifest(
            build=self.key,
            synthetic=any(result.synthetic for result in results),
            versions=self.versions,
            code=self.code,
            workflow=self.workflow,
            inputs=self.inputs,
            products={name: Entry.of(made) for name, made in products},
        )
        summaries = {result.name: result.summary for result in results}
        lines = [season_line(result) for result in results]
        return FinishedBuild(described.as_bytes(), summaries, table1_text.as_text(results), lines)

    def products(self, store: Store) -> Products:
        return gather(self.makers, store) | {manifest.NAME: self.result(store).manifest_json}

    def is_made(self, store: Store) -> bool:
        """The products must be at hand too, to restore one that was deleted."""
        return super().is_made(store) and all(need.is_made(store) for need in self.needs)

"""The last step: the manifest of a whole build."""

from dataclasses import dataclass
from typing import Any

from wetsky.formats import manifest
from wetsky.formats.manifest import Entry, Manifest
from wetsky.report import table1_text
from wetsky.report.left_out import LeftOut
from wetsky.report.records import SeasonResult
from wetsky.report.summary import season_line
from wetsky.store.intermediates import Store
from wetsky.store.step import Intake, Products, Step, WithData, gather


@dataclass(frozen=True)
class FinishedBuild:
    """Enough to tell that the products are current, and to say what they hold."""

    manifest_json: bytes
    summaries: dict[str, dict[str, Any]]
    table_text: str
    season_lines: list[str]  # for the terminal
    left_out: LeftOut

    def expected(self) -> dict[str, Entry]:
        listed = Manifest.model_validate_json(self.manifest_json).products
        return listed | {manifest.NAME: Entry.of(self.manifest_json)}


@dataclass(frozen=True, eq=False)
class WriteManifest(Step[FinishedBuild]):
    """A class, unlike the other steps, as the manifest holds the step's own key."""

    title = "write the manifest"

    seasons: WithData[SeasonResult]
    left_out: Step[LeftOut]
    intakes: dict[str, Step[Intake]]
    makers: WithData[Products]
    workflow: dict[str, Any]
    inputs: dict[str, dict[str, Entry]]
    versions: dict[str, str]
    code: dict[str, str]

    def make(self, store: Store) -> FinishedBuild:
        results, left_out = self.seasons.results(store), self.left_out.result(store)
        products = sorted(gather(self.makers, store).items())
        described = Manifest(
            build=self.key,
            synthetic=any(result.synthetic for result in results),
            versions=self.versions,
            code=self.code,
            workflow=self.workflow,
            inputs=self.inputs,
            spans_s={name: intake.result(store).spans_s for name, intake in self.intakes.items()},
            left_out=dict(left_out),
            products={name: Entry.of(made) for name, made in products},
        )
        summaries = {result.name: result.summary for result in results}
        lines = [season_line(result) for result in results]
        table_text = table1_text.as_text(results, left_out)
        return FinishedBuild(described.as_bytes(), summaries, table_text, lines, left_out)

    def products(self, store: Store) -> Products:
        return gather(self.makers, store) | {manifest.NAME: self.result(store).manifest_json}

    def is_made(self, store: Store) -> bool:
        """The products must be at hand too, to restore one that was deleted."""
        return super().is_made(store) and all(need.is_made(store) for need in self.needs)

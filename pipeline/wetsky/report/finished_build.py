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
    digests: dict[str, tuple[int, str]]  # and sizes, of every product
    summaries: dict[str, dict[str, Any]]
    table_text: str
    season_lines: list[str]  # for the terminal
    left_out: LeftOut

    def expected(self) -> dict[str, Entry]:
        return {name: Entry(bytes=size, xxh3_128=d) for name, (size, d) in self.digests.items()}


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
        contents = described.as_bytes()
        entries = described.products | {manifest.NAME: Entry.of(contents)}
        digests = {name: (entry.bytes, entry.xxh3_128) for name, entry in entries.items()}
        return FinishedBuild(contents, digests, summaries, table_text, lines, left_out)

    def products(self, store: Store) -> Products:
        return gather(self.makers, store) | {manifest.NAME: self.result(store).manifest_json}

    def is_made(self, store: Store) -> bool:
        """The products must be at hand too, to restore one that was deleted."""
        return super().is_made(store) and all(need.is_made(store) for need in self.needs)

"""The last step: the manifest of a whole build."""

from dataclasses import dataclass
from typing import Any

from wetsky.formats import manifest
from wetsky.formats.manifest import Entry, Manifest, json_bytes
from wetsky.report import table1
from wetsky.report.records import SeasonResult
from wetsky.tasks.step import Products, Step, gather
from wetsky.tasks.store import Store


@dataclass(frozen=True)
class Release:
    """Enough to tell that the products are current, and to say what they hold."""

    manifest_json: bytes
    summaries: dict[str, dict[str, Any]]
    table_text: str

    def expected(self) -> dict[str, Entry]:
        listed = Manifest.model_validate_json(self.manifest_json).products
        return listed | {manifest.NAME: Entry.of(self.manifest_json)}


@dataclass(frozen=True, eq=False)
class MakeRelease(Step[Release]):
    title = "write the manifest"

    fits: list[Step[SeasonResult]]
    makers: list[Step[Products]]
    workflow: dict[str, Any]
    inputs: dict[str, dict[str, Entry]]
    versions: dict[str, str]
    code: dict[str, str]

    def make(self, store: Store) -> Release:
        results = [fit.result(store) for fit in self.fits]
        described = Manifest(
            build=self.key,
            synthetic=any(result.synthetic for result in results),
            versions=self.versions,
            code=self.code,
            workflow=self.workflow,
            inputs=self.inputs,
            products={name: Entry.of(made) for name, made in sorted(self._made(store).items())},
        )
        summaries = {result.name: result.summary for result in results}
        return Release(described.as_bytes(), summaries, table1.as_text(results))

    def products(self, store: Store) -> Products:
        return self._made(store) | {manifest.NAME: self.result(store).manifest_json}

    def is_made(self, store: Store) -> bool:
        """The products must be at hand too, to restore one that was deleted."""
        return super().is_made(store) and all(need.is_made(store) for need in self.needs)

    def _made(self, store: Store) -> Products:
        results = [fit.result(store) for fit in self.fits]
        summaries = {f"{r.name}/summary.json": json_bytes(r.summary) for r in results}
        return gather(self.makers, store) | summaries

"""The report page."""

from dataclasses import dataclass

from wetsky.formats.manifest import Entry
from wetsky.report.page import Provenance, report_page
from wetsky.report.records import SeasonResult
from wetsky.store.intermediates import Store
from wetsky.store.step import Products, Step, digest, gather


@dataclass(frozen=True, eq=False)
class MakeReport(Step[Products]):
    title = "make the report"

    fits: list[Step[SeasonResult]]
    drawings: list[Step[Products]]
    inputs: dict[str, dict[str, Entry]]
    versions: dict[str, str]

    def make(self, store: Store) -> Products:
        provenance = Provenance(
            versions=self.versions,
            inputs={
                season: (len(files), sum(entry.bytes for entry in files.values()), digest(files))
                for season, files in self.inputs.items()
            },
        )
        results = [fit.result(store) for fit in self.fits]
        return {"report.html": report_page(results, gather(self.drawings, store), provenance)}

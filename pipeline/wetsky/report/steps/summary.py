"""Put a season's fit, intake and settings together, and write them as summary.json."""

from dataclasses import dataclass
from typing import Any

from wetsky.formats.manifest import json_bytes
from wetsky.report import summary
from wetsky.report.fonts.lettering import can_draw
from wetsky.report.latex import can_typeset
from wetsky.report.records import Collected, SeasonFit, SeasonResult
from wetsky.stats.estimate import Layers
from wetsky.store.intermediates import Store
from wetsky.store.step import Products, Step


@dataclass(frozen=True, eq=False)
class Summarise(Step[SeasonResult]):
    title = "summarise a season"

    season: str
    kind: str
    fit: Step[SeasonFit]
    collected: Step[Collected[Any]] | None
    settings: dict[str, Any]
    table: dict[str, Any]  # with its frequency settled
    layers: Layers
    to_table: float  # the factor on A that takes it to the table's frequency
    n_excluded: int
    input_warnings: list[str]  # from the search for raw files

    def make(self, store: Store) -> SeasonResult:
        collected = self.collected.result(store) if self.collected else None
        return self.summarise(self.fit.result(store), collected)

    def summarise(self, fit: SeasonFit, collected: Collected[Any] | None) -> SeasonResult:
        collecting_warnings = collected.warnings if collected else []
        keys: dict[str, Any] = {
            "format_version": summary.FORMAT_VERSION,
            "season": self.season,
            "kind": self.kind,
            "synthetic": fit.synthetic,
            **summary.intake(collected),
            "n_excluded": self.n_excluded,
            "warnings": [
                *self.input_warnings,
                *collecting_warnings,
                *fit.warnings,
                *self._own_warnings(fit),
            ],
            **summary.fitted(fit.paper),
            "estimate": self.table["estimate"] if fit.debiased else "paper",
            "debiased": fit.debiased and summary.fitted(fit.debiased) | fit.debiased_details,
            **({} if fit.debiased else {"debiased_reason": fit.debiased_reason}),
            **fit.summary,
            "settings": self.settings,
            "table": self.table,
            "scaling_to_table": self.to_table,
        }
        keys["rejected"] += summary.rejections(fit.rejected)
        keys["quartiles"] |= fit.more_quartiles
        return SeasonResult(
            name=self.season,
            summary=keys,
            paper=fit.paper,
            debiased=fit.debiased,
            distributions=fit.distributions,
            description=fit.description,
            layers=self.layers,
            table_frequency_ghz=self.table["frequency_ghz"],
            to_table=self.to_table,
            one_estimate=fit.one_estimate,
        )

    def _own_warnings(self, fit: SeasonFit) -> list[str]:
        warnings = []
        if self.table["estimate"] == "debiased" and not fit.debiased:
            reason = f" ({fit.debiased_reason.rstrip('.')})" if fit.debiased_reason else ""
            warnings.append(
                f"has no debiased estimate{reason}, so its values are by the paper's recipe"
            )
        able = {"the figures": can_draw(self.season), "table1.tex": can_typeset(self.season)}
        if unable := [product for product, is_able in able.items() if not is_able]:
            warnings.append(
                f"its name has characters that {' and '.join(unable)} cannot show, so there it "
                "goes by its number in the workflow"
            )
        return warnings


@dataclass(frozen=True, eq=False)
class WriteSummary(Step[Products]):
    title = "summarise a season"

    season: str
    summarised: Step[SeasonResult]

    def make(self, store: Store) -> Products:
        return {f"{self.season}/summary.json": json_bytes(self.summarised.result(store).summary)}

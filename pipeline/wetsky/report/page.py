"""report.html: one page that needs nothing else."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources

import jinja2

from wetsky.report import table1, text
from wetsky.report.records import SeasonResult

# In the order shown, before a kind's own. A season shows those that it has.
_CAPTIONS = {
    "series": "The measurements against time.",
    "cdf": "Cumulative distribution. Bars are the quartiles' confidence intervals.",
    "climate": "By month and by hour of day, above the hours of data in each.",
    "diagnostics": "Diagnostics of the instrument and the reduction.",
}
_REJECTED_SHOWN = 100


@dataclass(frozen=True)
class Provenance:
    versions: dict[str, str]
    inputs: dict[str, tuple[int, int, str]]  # by season: files, bytes, and one digest of them all


def report_page(
    results: Sequence[SeasonResult], products: Mapping[str, bytes], provenance: Provenance
) -> bytes:
    def image(stem: str) -> str | None:
        png = products.get(f"{stem}.png")
        return f"data:image/png;base64,{base64.b64encode(png).decode()}" if png else None

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "figures": text.three_figures,
        "counted": text.counted,
        "setting": _setting,
    }
    source = (resources.files("wetsky.report") / "report.html.jinja").read_text(encoding="utf-8")
    page = environment.from_string(source).render(
        results=results,
        synthetic=[result.name for result in results if result.synthetic],
        panels=table1.panels(results, across=1),
        caption=table1.caption(results, quantity=""),
        notes=table1.notes(results),
        image=image,
        captions={result.name: _CAPTIONS | result.description.captions for result in results},
        assumptions=dict.fromkeys(line for r in results for line in r.description.assumptions),
        rejected_shown=_REJECTED_SHOWN,
        provenance=provenance,
    )
    return page.encode()


def _setting(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_setting(item)}" for key, item in value.items())
    return f"{value:.9g}" if isinstance(value, float) else str(value)

"""report.html: one page that needs nothing else."""

import base64
from collections.abc import Sequence
from importlib import resources
from itertools import chain, zip_longest

import jinja2

from wetsky.formats.manifest import Entry
from wetsky.report import table1, text
from wetsky.report.left_out import LeftOut, left_out_notes
from wetsky.report.records import SeasonResult
from wetsky.store.step import Products, digest

# In the order shown, before a kind's own. A season shows those that it has.
_CAPTIONS = {
    "series": "The measurements against time.",
    "cdf": "Cumulative distribution.",
    "climate": "By month and by hour of day, above the hours of data in each.",
    "diagnostics": "Diagnostics of the instrument and the reduction.",
}
_REJECTED_SHOWN = 100
_WARNINGS_SHOWN = 4  # more would push the numbers off the first screen, so they are folded


def write_page(
    results: Sequence[SeasonResult],
    left_out: LeftOut,
    figures: Sequence[Products],
    inputs: dict[str, dict[str, Entry]],
    versions: dict[str, str],
) -> Products:
    """The page, with the PNG figures inside it. `inputs` holds each season's raw files."""
    products = {name: contents for figure in figures for name, contents in figure.items()}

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
        "sentence": text.sentence,
    }
    source = (resources.files("wetsky.report") / "report.html.jinja").read_text(encoding="utf-8")
    page = environment.from_string(source).render(
        results=results,
        synthetic=[result.name for result in results if result.synthetic],
        left_out=left_out,
        left_out_notes=left_out_notes(left_out),
        table1=table1,
        warnings=_warnings(results),
        warnings_shown=_WARNINGS_SHOWN,
        sites_caption=_sites_caption(results),
        has_intervals=any(table1.has_intervals(r.paper) for r in results),
        image=image,
        captions={result.name: _captions(result) for result in results},
        assumptions=dict.fromkeys(line for r in results for line in r.description.assumptions),
        rejected_shown=_REJECTED_SHOWN,
        inputs=inputs,
        digest=digest,
        versions=versions,
    )
    return {"report.html": page.encode()}


def _warnings(results: Sequence[SeasonResult]) -> list[tuple[str, list[str]]]:
    """Each warning and its seasons. Every season's first, which concerns its input, leads."""
    by_season = []
    for result in results:
        n_rejected = len(result.summary["rejected"])
        rejected = [f"{text.counted(n_rejected, 'file')} rejected"] if n_rejected else []
        by_season.append([(words, result.name) for words in rejected + result.summary["warnings"]])
    seasons: dict[str, list[str]] = {}
    for words, name in filter(None, chain.from_iterable(zip_longest(*by_season))):
        seasons.setdefault(words, []).append(name)
    return list(seasons.items())


def _captions(result: SeasonResult) -> dict[str, str]:
    bars = " Bars are the quartiles' confidence intervals." * table1.has_intervals(result.paper)
    return _CAPTIONS | {"cdf": _CAPTIONS["cdf"] + bars} | result.description.captions


def _sites_caption(results: Sequence[SeasonResult]) -> str:
    """It explains only the marks that the figure has."""
    sentences = {
        "All seasons on one scale. Markers are the quartiles.": True,
        "Bars are their ranges.": any(
            table1.has_intervals(r.fit) or table1.has_range(r.fit) for r in results
        ),
        "Arrows are upper limits.": any(r.fit.upper_limit.any() for r in results),
        "A quartile that comes from binned means may lie off its curve.": any(
            sum(bool(each.quartiles) for each in r.distributions_of(r.leading)) > 1 for r in results
        ),
    }
    return " ".join(words for words, applies in sentences.items() if applies)


def _setting(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_setting, value)) or "none"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_setting(item)}" for key, item in value.items())
    return f"{value:.9g}" if isinstance(value, float) else str(value)

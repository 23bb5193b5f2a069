"""report.html: one page that needs nothing else."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources

import jinja2

from wetsky.report import table1, text
from wetsky.report.records import SeasonResult

# In the order shown. A season shows those that it has.
_FIGURES = {
    "series": "The measurements against time.",
    "cdf": "Cumulative distribution. Bars are the quartiles' confidence intervals.",
    "climate": "By month and by hour of day, above the hours of data in each.",
    "diagnostics": "Diagnostics of the instrument and the reduction.",
    "spectrum": "Angular power spectrum, beside the layer model seen through the same window.",
    "heights": "Measured heights of the layer.",
    "weather": "Fluctuation power against the radiosondes' weather.",
}
_WIDE_FIGURES = {"weather"}
_QUANTITIES_HTML = {
    "power_mk2": "Power, uncorrected (mK²)",
    "corrected_mk2": "Power, corrected (mK²)",
    "Ah53_mk2": "<i>A h</i><sup>5/3</sup> at Δ<i>h</i> = <i>h</i> (mK²)",
    "rms_um": "Path rms (µm)",
    "brightness_mk": "Brightness rms (mK)",
    "A_mk2_m53": "<i>A</i> (mK² m<sup>−5/3</sup>)",
    "exponent": "Structure-function exponent",
    "noise_um": "Noise floor (µm)",
    "wind_mps": "Wind aloft (m/s)",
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
        figures=_FIGURES,
        wide_figures=_WIDE_FIGURES,
        quantities=_QUANTITIES_HTML,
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

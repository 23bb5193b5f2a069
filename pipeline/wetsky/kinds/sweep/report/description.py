"""The report's words for a sweep season."""

from typing import Any

from wetsky.kinds.sweep.estimate.series import SweepSeries
from wetsky.kinds.sweep.read.sweeps import SweepSetup
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.report.records import Collected, Description, Section
from wetsky.report.text import counted, three_figures

POWER_LABEL = "Power, uncorrected (mK²)"
_ASSUMED_FILTERS = (
    "The paper gives no filter orders or delay for Python V. The defaults for them are assumed."
)


def describe(
    settings: SweepSeason,
    collected: Collected[SweepSeries] | None,
    summary: dict[str, Any],
    debiased: dict[str, Any],
) -> Description:
    """`debiased` holds the details of that estimate, if there is one."""
    measured = summary["measured_correction"]
    beside = f" (measured: {measured:.2f})" if measured else ""
    # By value, since a manifest states every key, and `repeat` must give the same page.
    usual = SweepSetup()
    assumed = settings.lowpass_order == usual.lowpass_order or settings.delay_s == usual.delay_s
    facts = [f"power corrected by {summary['correction']:.2f}{beside}"]
    # The table travels without the warnings, and there a dead feed would read as a quiet sky.
    if collected and (n_suspect := collected.series.n_suspect_feeds):
        facts.append(
            f"a feed may be dead in {n_suspect:,} of {counted(len(collected.time_us), 'file')}, "
            "so even an upper limit may be too low"
        )
    return Description(
        measured="power_mk2",
        unit="mK²",
        axis_label=POWER_LABEL,
        sample="file",
        labels_html={
            "power_mk2": POWER_LABEL,
            "corrected_mk2": "Power, corrected (mK²)",
            "Ah53_mk2": "<i>A h</i><sup>5/3</sup> at Δ<i>h</i> = <i>h</i> (mK²)",
        },
        difference=_difference(settings, summary["correction"], debiased) if debiased else "",
        usage=f"Used {len(collected.time_us):,} of {counted(collected.n_files, 'file')}"
        if collected
        else "",
        limited=("Ah53_mk2",),
        table_facts=facts,
        asides=[_correction_aside(settings, summary)] if collected else [],
        sections=[_heights_section(summary["heights"])] if "heights" in summary else [],
        captions={
            "spectrum": "Angular power spectrum, beside the layer model seen through the same "
            "window.",
            "heights": "Measured heights of the layer.",
            "weather": "Fluctuation power against the radiosondes' weather.",
        },
        wide_figures=("weather",),
        assumptions=[
            "Sweep power includes ground pickup and the CMB, so every sweep quartile is in that "
            "sense an upper limit.",
        ]
        + [_ASSUMED_FILTERS] * bool(collected and assumed),
    )


def _difference(settings: SweepSeason, used: float, debiased: dict[str, Any]) -> str:
    instead = "" if settings.correction == "measured" else f", not {used:.2f}"
    factor = f"{debiased['correction']:.2f}{instead}"
    words = f"The debiased estimate uses the measured correction ({factor})"
    if not debiased["bin_hours"][0]:
        words += f", and single files for 25%, not {settings.bin_hours:g}-hour means"
    return words + (", and fits out their noise." if any(debiased["deconvolved"]) else ".")


def _correction_aside(settings: SweepSeason, summary: dict[str, Any]) -> str:
    measured = (
        f"Measured: {three_figures(summary['measured_correction'])}, from "
        f"{counted(summary['n_measured_correction'], 'file')} that the atmosphere dominates."
        if summary["measured_correction"]
        else "It could not be measured, as the atmosphere dominates no file."
    )
    return (
        f"Correction used: {three_figures(summary['correction'])}. {measured} "
        f"The paper's 25% values come from means in {settings.bin_hours:g}-hour bins."
    )


def _heights_section(heights: dict[str, Any]) -> Section:
    labels = {
        "height_m": "Height (m)",
        "strength_mk2_m": "<i>A h</i><sup>8/3</sup> there (mK²&nbsp;m)",
    }
    rows = {
        label: [three_figures(value) for value in heights[key]]
        for key, label in labels.items()
        if heights[key]
    }
    return Section("Measured heights", ["", "25%", "50%", "75%"], rows, heights["note"])

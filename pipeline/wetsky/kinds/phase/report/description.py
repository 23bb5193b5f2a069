"""The report's words for a phase season."""

from wetsky.kinds.base.figures import LAYER_CAPTION
from wetsky.kinds.base.layer import layer_facts
from wetsky.kinds.phase.estimate.series import PhaseSeries
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.physics.vapour import PAPER_UM_PER_MK
from wetsky.report.records import Collected, Description
from wetsky.report.text import counted

RMS_LABEL = "Path rms (µm)"
_LABELS_HTML = {
    "rms_um": RMS_LABEL,
    "brightness_mk": "Brightness rms (mK)",
    "A_mk2_m53": "<i>A</i> (mK² m<sup>−5/3</sup>)",
    "exponent": "Structure-function exponent",
    "noise_um": "Noise floor (µm)",
    "wind_mps": "Wind aloft (m/s)",
    "wind_low_mps": "Low end of its range (m/s)",
    "wind_high_mps": "High end of its range (m/s)",
}
_CAPTIONS = {
    "series": "The rms path against time, by the paper's recipe.",
    "layer": LAYER_CAPTION,
    "diagnostics": "What the spectra of pooled segments gave, and in what share of the season.",
}
_WIDE_RANGE = 1.5  # highest over lowest; a known direction gives less


def describe(
    settings: PhaseSeason,
    collected: Collected[PhaseSeries] | None,
    wind_range_mps: list[float] | None = None,
) -> Description:
    """Only what applies to this season. The fit adds why its two estimates differ."""
    source = " (am spectroscopy)" if settings.um_per_mk == "am" else ""
    usage = ""
    if collected:
        segments = counted(len(collected.time_us), "segment")
        usage = f"Used {segments} from {counted(collected.n_files, 'file')}"
    return Description(
        measured="rms_um",
        unit="µm",
        axis_label=RMS_LABEL,
        sample="segment",
        labels_html=_LABELS_HTML,
        usage=usage,
        limited=("rms_um", "brightness_mk", "A_mk2_m53"),
        table_facts=[
            f"path to brightness at {settings.conversion()['um_per_mk']:.3g} µm/mK{source}",
            *layer_facts(collected.series.layer if collected else None),
        ],
        captions=_CAPTIONS,
        asides=[_wind_aside(settings, *wind_range_mps)] if wind_range_mps else [],
        assumptions=_assumptions(settings, bool(collected and collected.series.sky)),
    )


def _wind_aside(settings: PhaseSeason, low_mps: float, high_mps: float) -> str:
    aside = f"The median wind aloft lies between {low_mps:.1f} and {high_mps:.1f} m/s."
    if settings.wind_azimuth_deg is None and high_mps > _WIDE_RANGE * low_mps:
        aside += " One baseline can hardly tell speed from direction; wind_azimuth_deg would help."
    return aside


def _assumptions(settings: PhaseSeason, from_series: bool) -> list[str]:
    conversion = (
        "Path becomes brightness by one factor, and the strength goes as its inverse square."
    )
    if settings.um_per_mk == PAPER_UM_PER_MK:
        conversion += (
            " The paper's 9 µm/mK is well below what today's spectroscopy gives, so it makes a "
            "site look worse."
        )
    if from_series:
        return [
            conversion,
            "The debiased estimate from a phase series counts all that varies within a few hours "
            "as sky, so it includes any drift of the instrument on that scale.",
        ]
    return [
        conversion,
        f"Each rms path is taken to be that of {settings.segment_s / 60:g} minutes, less a "
        "quadratic, along the line of sight. The instrument's noise stays in it.",
    ]

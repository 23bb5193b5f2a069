"""The report's words for a phase season."""

from wetsky.kinds.phase.reduce import Segments
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.report.records import Collected, Description
from wetsky.report.text import counted

RMS_LABEL = "Path rms (µm)"


def describe(settings: PhaseSeason, collected: Collected[Segments] | None) -> Description:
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
        labels_html={
            "rms_um": RMS_LABEL,
            "brightness_mk": "Brightness rms (mK)",
            "A_mk2_m53": "<i>A</i> (mK² m<sup>−5/3</sup>)",
            "exponent": "Structure-function exponent",
            "noise_um": "Noise floor (µm)",
            "wind_mps": "Wind aloft (m/s)",
        },
        usage=usage,
        table_facts=[f"path to brightness at {settings.conversion_um_per_mk:.3g} µm/mK{source}"],
        assumptions=[
            "Path becomes brightness by one factor, and the strength goes as its inverse square. "
            "The paper's 9 µm/mK is well below what today's spectroscopy gives, so it makes a "
            "site look worse.",
            "Removing a quadratic from each segment takes some sky with it. This is not put back.",
        ],
    )

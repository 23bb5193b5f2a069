"""Which of a season's files can be used together, and the warnings that they give."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from wetsky.errors import FaultText
from wetsky.formats.logs.summary import leaps_between_files, notice_warnings, reading_warnings
from wetsky.formats.synthetic import mixture_warnings
from wetsky.kinds.base.daily import Screened
from wetsky.kinds.radiometer.read.file import RadiometerSummary
from wetsky.kinds.radiometer.read.samples import WATER, Band
from wetsky.kinds.radiometer.reduce.day import RadiometerSetup, segment_length_s
from wetsky.kinds.radiometer.settings import QUALITY_BITS, RadiometerSeason
from wetsky.report.text import counted

LOCAL_TIME_COUNT = "local_time_rows_taken_for_utc"
_MOSTLY_FLAGGED = 0.5  # of the rows; rain and scans seldom take so much


def screen_files(summaries: Mapping[str, RadiometerSummary], season: RadiometerSeason) -> Screened:
    unusable = _unusable(summaries, needs_utc=bool(season.soundings))
    summaries = {name: file for name, file in summaries.items() if name not in unusable}
    files, stated = summaries.values(), season.stated_synthetic
    bands = tuple(sorted({band for file in files for band in file.bands}, key=_in_order))
    if len({file.bands for file in files}) == 1:
        bands = next(iter(files)).bands
    logs = {name: file.log for name, file in summaries.items() if file.log}
    warnings = reading_warnings(logs, stated) if logs else []
    warnings += notice_warnings({name: file.notices for name, file in summaries.items()})
    warnings += _flag_warnings(files)
    if len(logs) < len(files):
        spans_us = {name: file.span_us for name, file in summaries.items() if not file.log}
        warnings += leaps_between_files(spans_us)
        warnings += mixture_warnings(sum(file.is_synthetic(stated) for file in files), len(files))
    if n_local := sum(file.n_local_time for file in files):
        warnings.append(
            FaultText.of(
                "local time",
                f"{counted(n_local, 'row')} are stamped in local time, which is taken for UTC, "
                'so the hours of the day are wrong; set time_zone, such as "+02:00"',
            )
        )
    if (n_unpointed := sum(file.n_unpointed for file in files)) and WATER not in bands:
        warnings.append(
            FaultText.of(
                "no elevation",
                f"{counted(n_unpointed, 'row')} have no elevation, and are taken to look at the "
                "zenith; set elevation_deg",
            )
        )
    setup = setup_of(season, bands, usual_cadence_s(files), all(f.has_cloud_flag for f in files))
    return Screened(setup, unusable, warnings, {LOCAL_TIME_COUNT: n_local})


def _flag_warnings(files: Collection[RadiometerSummary]) -> list[str]:
    counts = sum((Counter(file.flag_counts) for file in files), Counter[str]())
    n_rows = sum(n for file in files for _, n in file.cadences_s)
    n_cut = sum(n for file in files for cause, n in file.flagged.items() if cause != "cloud_rows")
    if not counts or n_cut <= _MOSTLY_FLAGGED * n_rows:
        return []
    bits = {name: f"bit {bit}, " for bit, name in enumerate(QUALITY_BITS[:-1], 1)}
    shares = (f"{name} ({bits.get(name, '')}{n / n_rows:.0%})" for name, n in counts.most_common())
    text = (
        f"the files' flags cut {n_cut / n_rows:.0%} of the rows: {', '.join(shares)}; if such a "
        f'flag is a false alarm, set ignore_flags = ["{counts.most_common(1)[0][0]}"]'
    )
    return [FaultText.of("flags", text)]


def setup_of(
    season: RadiometerSeason,
    bands: tuple[Band, ...],
    cadence_s: float,
    has_cloud_flag: bool = False,
) -> RadiometerSetup:
    return RadiometerSetup(
        bands=bands,
        has_cloud_flag=has_cloud_flag,
        site=season.site,
        segment_s=season.segment_s or segment_length_s(cadence_s),
        min_coverage=season.min_coverage,
        max_opacity=season.max_opacity,
        planck=season.brightness == "planck",
        cut_cloud=season.cut_cloud,
        trust_flag=season.cloud_flag == "always",
    )


def usual_cadence_s(files: Iterable[RadiometerSummary]) -> float:
    """The median over all rows; 0 if no two rows share a day."""
    cadences = [cadence for file in files for cadence in file.cadences_s if cadence[0]]
    if not cadences:
        return 0.0
    cadences_s, n_rows = zip(*cadences, strict=True)
    return float(np.quantile(cadences_s, 0.5, weights=n_rows, method="inverted_cdf"))


def _unusable(summaries: Mapping[str, RadiometerSummary], *, needs_utc: bool) -> dict[str, str]:
    """The reason, for each file that was read but does not suit this season."""
    has_brightness = any(WATER not in each.bands for each in summaries.values())
    reasons = {}
    for name, summary in summaries.items():
        # Water is retrieved from brightness of the same hours, which must not count twice.
        if has_brightness and WATER in summary.bands:
            reasons[name] = (
                "it holds precipitable water, but the season's other files hold brightness; "
                "give it a season of its own"
            )
        elif needs_utc and summary.n_local_time:
            reasons[name] = (
                "its clock is local time, so no sounding can be matched to it; "
                'set time_zone to the offset, such as "+02:00"'
            )
    return reasons


def _in_order(band: Band) -> tuple[tuple[float, ...], ...]:
    return band.ghz[::-1], band.sidebands_ghz

"""What reading a log found, and the warnings of a whole season of files."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from wetsky.clock import DAY_US, iso_time
from wetsky.errors import FaultText
from wetsky.formats.logs.fills import Tally, repeated_values
from wetsky.formats.logs.groups import Groups, group_warnings
from wetsky.formats.synthetic import SyntheticMark, mixture_warnings

# A season of summers leaves gaps of under a year. A wrong year or a GPS roll-over leaves more.
LEAP_BETWEEN_FILES_US = 360 * DAY_US


@dataclass(frozen=True)
class Notice:
    """Something to warn of in one file. Those with the same `fault` make one warning."""

    fault: str
    advice: str
    count: int = 0  # of what it touches, if that can be counted
    line: int | None = None  # of the first
    detail: str = ""  # of the first
    noun: str = "row"  # what is counted
    place: str = "line"  # what `line` numbers

    def plus(self, count: int, line: int, detail: str = "") -> "Notice":
        """With `count` more cases. The line and the detail stay those of the first."""
        first = self if self.count else replace(self, line=line, detail=detail)
        return replace(first, count=self.count + count)


@dataclass(frozen=True)
class LogSummary:
    """What reading one log to its end found. It does not hold the file's name."""

    n_rows: int
    dropped: dict[str, int]  # rows, by cause
    notices: list[Notice]
    how_read: dict[str, Any]
    synthetic: int  # a `SyntheticMark`
    span_us: tuple[int, int]  # the earliest and the latest time
    groups: Groups
    tallies: list[list[Tally]]  # by measured column, and chunk

    def is_synthetic(self, stated: bool | None) -> bool:
        """Whether the file counts as synthetic, given the season's `synthetic` key if it is set."""
        return self.synthetic > (SyntheticMark.TITLE if stated is False else SyntheticMark.NONE)


def reading_warnings(summaries: Mapping[str, LogSummary], synthetic: bool | None) -> list[str]:
    """One warning for each kind of fault, however many of these files have it."""
    summaries = dict(sorted(summaries.items()))
    return [
        *notice_warnings({name: summary.notices for name, summary in summaries.items()}),
        *leaps_between_files({name: summary.span_us for name, summary in summaries.items()}),
        *group_warnings({name: summary.groups for name, summary in summaries.items()}),
        *notice_warnings(_fill_notices(summaries)),
        *_synthetic_warnings(summaries.values(), synthetic),
    ]


def notice_warnings(notices: Mapping[str, Sequence[Notice]]) -> list[str]:
    """Given each file's notices, one warning for each fault."""
    by_fault = defaultdict(list)
    for name in sorted(notices):
        for notice in notices[name]:
            by_fault[notice.fault].append((name, notice))
    return list(map(_warning, by_fault.values()))


def _warning(found: list[tuple[str, Notice]]) -> str:
    name, first = found[0]
    count, n_files = sum(notice.count for _, notice in found), len(dict(found))
    extent = [f"{count:,} {first.noun}{'s' * (count > 1)}"] if count else []
    extent += [f"{n_files:,} files"] if n_files > 1 else []
    place = f"{name}, {first.place} {first.line}" if first.line else name
    where = f"{'first ' * (count > 1 or n_files > 1)}in {place}"
    facts = ", ".join(filter(None, [" in ".join(extent), where]))
    text = f"{first.fault} ({': '.join(filter(None, [facts, first.detail]))}); {first.advice}"
    return FaultText.of(first.fault, text)


def leaps_between_files(spans_us: Mapping[str, tuple[int, int]]) -> list[str]:
    leaps, last_us, latest = [], 0, ""
    for (start_us, end_us), name in sorted((span, name) for name, span in spans_us.items()):
        if latest and start_us - last_us > LEAP_BETWEEN_FILES_US:
            leaps.append(
                f"{shown_duration(start_us - last_us)} from {latest}, which ends at "
                f"{iso_time(last_us)}, to {name}, which starts at {iso_time(start_us)}"
            )
        if end_us > last_us:
            last_us, latest = end_us, name
    if not leaps:
        return []
    more = f", and {len(leaps) - 1} more such" if leaps[1:] else ""
    return [
        f"time leaps between files ({leaps[0]}{more}); unless that is an outage, check the clock"
    ]


def shown_duration(duration_us: float) -> str:
    for unit, unit_s in (("year", 365.25 * 86400), ("day", 86400), ("hour", 3600), ("minute", 60)):
        if (count := round(duration_us / 1e6 / unit_s, 1)) >= 1:
            return f"{count:g} {unit}{'s' * (count != 1)}"
    return f"{duration_us / 1e6:.3g} s"


def _fill_notices(summaries: Mapping[str, LogSummary]) -> dict[str, list[Notice]]:
    """Judged on the whole season, so it does not matter how the rows are cut into files."""
    notices = defaultdict(list)
    n_rows = sum(summary.n_rows for summary in summaries.values())
    for column in range(max((len(summary.tallies) for summary in summaries.values()), default=0)):
        held = [
            (name, tally)
            for name, summary in summaries.items()
            for tally in (summary.tallies[column] if column < len(summary.tallies) else ())
        ]
        for value, count in repeated_values([tally for _, tally in held], n_rows).items():
            detail = f"{value:.12g}, in {100 * count / n_rows:.2g}% of the rows"
            advice = f"if it means that there is no value, set missing = [{value:.12g}]"
            notice = Notice("one exact value fills many rows", advice)
            for name, tally in held:
                if len(own := tally.rows(tally.values == value)):
                    notices[name].append(
                        notice.plus(int(own.counts[0]), int(own.first_lines[0]), detail)
                    )
    return notices


def _synthetic_warnings(summaries: Collection[LogSummary], stated: bool | None) -> list[str]:
    count = sum(summary.is_synthetic(stated) for summary in summaries)
    files = f"{count:,} synthetic file{'s' * (count != 1)}"
    warnings = mixture_warnings(count, len(summaries))
    if count and stated is False:
        warnings.append(f"synthetic = false does not apply to {files} that wetsky simulate wrote")
    return warnings

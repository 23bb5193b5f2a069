"""Whether something that was not used splits the measurements into clearly different groups.

A flag or a baseline can have any name, so only values are looked at. Rows are tallied by label in
each file, and the season's tallies are judged together. Both tests use the probability of
superiority: how often one of two sizes is the larger, which is a half if they are alike.
"""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.errors import FaultText
from wetsky.formats.logs.fills import SAMPLE_STRIDE
from wetsky.formats.logs.roles import excerpt

REMARK = "#"  # in the place of a column's name, for what follows a row
MOST_LABELS = 12  # with more, a column is a measurement of its own
LABELS_SHOWN = 4
_CLEAR = 0.7  # as for Gaussian steps that differ twofold, or for means 0.75σ apart
_SIGMAS = 3.7  # which takes five rows, and which chance gives to one label in 5,000
_N_BINS = 2**11  # of float32's top bits: eight to an octave
_MANY_ROWS = 10_000

Labelled = Mapping[str, tuple[list[str], Ints]]  # by column: its labels, and which each row has


def _no_sizes() -> Ints:
    return np.empty((2, 0), np.int64)


@dataclass
class Group:
    """The rows of one file that share a label."""

    first_line: int
    sizes: Ints  # (2, bin), a histogram's bins and counts: of each row's rms, or step in a series
    n_turns: int = 0  # rows that follow one with another label
    n_own: float = 0  # of those, how many are nearer to the last row with their own

    def add(self, values: Floats, bins: Ints, rows: Ints) -> None:
        self.sizes = _added(self.sizes, bins[rows])
        # Records that take turns may be alike in size, yet each continues only itself.
        is_turn = np.diff(rows) > 1
        turns, own = rows[1:][is_turn], rows[:-1][is_turn]
        to_previous, to_own = np.abs(values[turns] - [values[turns - 1], values[own]])
        self.n_turns += len(turns)
        self.n_own += float(np.sum(np.sign(to_previous - to_own) + 1) / 2)


@dataclass
class Groups:
    """One file's."""

    sizes: Ints = field(default_factory=_no_sizes)  # of all its rows
    # By label; None if there are too many.
    by_column: dict[str, dict[str, Group] | None] = field(default_factory=dict)

    def may_split(self, column: str) -> bool:
        """Whether a column has had few enough labels so far."""
        return self.by_column.get(column, {}) is not None

    def add(self, values: Floats, lines: Ints, labelled: Labelled, *, is_series: bool) -> None:
        if len(values) < (2 if is_series else 1):
            return
        with np.errstate(over="ignore", invalid="ignore"):
            sizes = np.diff(values, prepend=values[1]) if is_series else values
            # With no label to count, a sample will do.
            stride = SAMPLE_STRIDE if len(values) > _MANY_ROWS and not labelled else 1
            bins = np.abs(sizes[::stride].astype(np.float32)).view(np.int32) >> 20
        self.sizes = _added(self.sizes, bins, stride)
        for column, (labels, which) in labelled.items():
            groups = self.by_column[column] = self.by_column.get(column) or {}
            present = np.unique(which).tolist()
            if len({*groups, *(labels[i] for i in present)}) > MOST_LABELS:
                self.by_column[column] = None
                continue
            for i in present:
                rows = np.flatnonzero(which == i)
                group = groups.setdefault(labels[i], Group(int(lines[rows[0]]), _no_sizes()))
                group.add(values, bins, rows)

    def keep_example(self) -> str:
        """A setting that picks one record, if a column names several."""
        found = [(column, groups) for column, groups in self.by_column.items() if groups]
        found.sort(key=lambda item: -sum(group.n_turns for group in item[1].values()))
        return next((_keep(column, min(groups)) for column, groups in found if len(groups) > 1), "")


def _added(histogram: Ints, bins: Ints, weight: int = 1) -> Ints:
    counts = _total([histogram]).astype(np.int64) + weight * np.bincount(bins, minlength=_N_BINS)
    return np.array([filled := np.flatnonzero(counts), counts[filled]])


def group_warnings(files: Mapping[str, Groups]) -> Iterator[str]:
    """One for each column that splits these files' rows."""
    for column in dict.fromkeys(name for file in files.values() for name in file.by_column):
        held = {name: file.by_column.get(column, {}) for name, file in files.items()}
        by_label: dict[str, dict[str, Group]] = {}
        for name, groups in held.items():
            for label, group in (groups or {}).items():
                by_label.setdefault(label, {})[name] = group
        if None in held.values() or len(by_label) > MOST_LABELS:
            continue
        # A row with no remark is as good as one with a blank, but a file may lack a column.
        whole = _total([files[name].sizes for name in files if held[name] or column == REMARK])
        sizes = {label: _total([g.sizes for g in by_label[label].values()]) for label in by_label}
        ranks = {label: _superiority(each, whole - each) for label, each in sizes.items()}
        every = [group for groups in by_label.values() for group in groups.values()]
        n_turns, n_own = sum(g.n_turns for g in every), sum(g.n_own for g in every)
        take_turns = n_own >= max(_CLEAR * n_turns, (n_turns + _SIGMAS * math.sqrt(n_turns)) / 2, 1)
        if take_turns or any(is_clear for _, is_clear in ranks.values()):
            counts = {label: int(each.sum()) for label, each in sizes.items()}
            calmest = min(counts, key=lambda label: (5 * counts[label] < whole.sum(), ranks[label]))
            yield _warning(column, by_label, counts, calmest)


def _total(histograms: Sequence[Ints]) -> Floats:
    total = np.zeros(_N_BINS)
    for bins, counts in histograms:
        total[bins] += counts
    return total


def _superiority(one: Floats, other: Floats) -> tuple[float, bool]:
    """Of two histograms, and whether it is far from a half, also by Mann and Whitney's test."""
    if not (n_pairs := one.sum() * other.sum()):
        return 0.5, False
    share = float(one @ (np.cumsum(other) - other / 2) / n_pairs)
    error = math.sqrt((one.sum() + other.sum() + 1) / 12 / n_pairs)
    return share, abs(share - 0.5) >= max(_CLEAR - 0.5, _SIGMAS * error)


def _warning(
    column: str, by_label: Mapping[str, Mapping[str, Group]], counts: dict[str, int], example: str
) -> str:
    shown = []
    for label in sorted(counts, key=lambda label: -counts[label])[:LABELS_SHOWN]:
        file, group = next(iter(by_label[label].items()))
        place = f"first in {file}, line {group.first_line}"
        shown.append(f"{excerpt(label, 20)} in {counts[label]:,} rows, {place}")
    what, remedy = repr(column), f"choose rows as in {_keep(column, example)}"
    if column == REMARK:
        what, remedy = "of remarks after #", "take the unwanted rows out of a copy"
    fault = f"the column {what} was passed over, but it splits the measurements into groups"
    advice = f"every row was used, so if need be {remedy}"
    return FaultText.of(fault, f"{fault} ({'; '.join(shown)}); {advice}")


def _keep(column: str, label: str) -> str:
    key = column if re.fullmatch(r"[\w-]+", column, re.ASCII) else f'"{column}"'
    is_whole = re.fullmatch(r"0|[1-9]\d*", label)
    return f"keep = {{ {key} = {label if is_whole else json.dumps(label, ensure_ascii=False)} }}"

"""Notice data of the last build that have gone, as when a disk is not mounted.

The published manifest is the only memory, so this also holds after `.wetsky` is deleted, and on
every run until the data are back or their loss is accepted.
"""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from wetsky.errors import NoUsableDataError, WetskyError
from wetsky.formats.manifest import Entry, Manifest, read_versioned
from wetsky.report import summary
from wetsky.report.text import counted, first_few
from wetsky.stats.spans import Span, length
from wetsky.store.intermediates import Store
from wetsky.store.making import make_batch
from wetsky.store.raw_file import RawFile, file_digest
from wetsky.workflow.find import Matches, split_root, would_match
from wetsky.workflow.places import Places
from wetsky.workflow.plan import Plan

_TOLERATED_SHARE = 0.1  # losing more can move the median past the 45% or 55% point

_Spans = Mapping[str, list[Span]]  # by file


def check_missing(
    plan: Plan,
    published: Manifest | None,
    store: Store,
    *,
    may_read: bool = False,
    accept_missing: bool = False,
) -> list[str]:
    """Refuse a plan that has lost much of a season; else name the files that have gone or shrunk.

    Whether time is lost may be known only once the new files are read, which needs `may_read`.
    """
    _check_files_found(plan, published)
    notices, losses = [], []
    for name in plan.seasons:
        # What gave nothing is no loss.
        if (
            published
            and name not in published.left_out
            and (changes := _Changes.since(published, plan, name))
        ):
            notices += changes.notices()
            if not accept_missing:
                losses += changes.bare_folders() or changes.lost_time(store, may_read=may_read)
    if losses:
        advice = (
            "The last products stand. Bring the data back (is a disk not mounted?), "
            "or run with --accept-missing to publish without them."
        )
        raise WetskyError("\n".join([*losses, advice]))
    return notices


def seasons_with_data(plan: Plan, published: Manifest | None) -> set[str]:
    """Those that the last build's table holds, perhaps under another name."""
    if not published:
        return set()
    tabled = {
        name: keys.get("files")
        for name, keys in published.workflow.get("seasons", {}).items()
        if name not in published.left_out
    }
    renamed = [files for name, files in tabled.items() if name not in plan.seasons]
    now = plan.root.workflow["seasons"]
    return {name for name in now if name in tabled or now[name].get("files") in renamed}


def has_lost_its_data(error: NoUsableDataError) -> WetskyError:
    return WetskyError(
        f"{error}\nIt had data in the last build, so the last products stand. Mend it, or take it "
        "out of the workflow."
    )


def _check_files_found(plan: Plan, published: Manifest | None) -> None:
    """These refusals can name absolute paths, which the products must not."""
    workflow, errors = plan.workflow, {}
    for name, season in plan.seasons.items():
        if (patterns := workflow.seasons[name].files) and not season.files:
            where = f"{', '.join(patterns)}, from {workflow.folder}"
            errors[name] = NoUsableDataError(name, [f"{season.found.why_no_files} ({where})"])
    if lost := sorted(errors.keys() & seasons_with_data(plan, published)):
        raise has_lost_its_data(errors[lost[0]])
    if len(errors) == len(plan.seasons):
        raise WetskyError("\n".join(map(str, errors.values())))


@dataclass(frozen=True)
class _Changes:
    """What became of one season's files of the last build, by their names there."""

    plan: Plan
    published: Manifest
    name: str
    before: dict[str, Entry]
    gone: list[str]  # they cannot be read now, under their own name or another
    rewritten: list[RawFile]  # other contents have their name, and do not just continue them
    new: set[str]  # by today's names: the files that are none of the last build's

    @classmethod
    def since(cls, published: Manifest, plan: Plan, name: str) -> "_Changes | None":
        """None if files have only been added, moved or appended to."""
        before = _of_season(published.inputs, name, plan)
        now = {raw.name: raw for raw in plan.seasons[name].raw_files if not raw.unreadable}
        same = {f for f, entry in before.items() if f in now and now[f].digest == entry.xxh3_128}
        new_names = defaultdict(list)  # by digest
        for file in sorted(now.keys() - same):
            new_names[now[file].digest].append(file)
        unmatched = []
        for file in sorted(before.keys() - same):
            if moved_to := new_names[before[file].xxh3_128]:
                moved_to.pop()
            else:
                unmatched.append(file)
        new = {file for names in new_names.values() for file in names}
        gone = [file for file in unmatched if file not in new]
        changed = [now[file] for file in unmatched if file in new]
        rewritten = [raw for raw in changed if not _continues(raw, before[raw.name])]
        # A file that gave nothing, as one that had only its header, vouches for no folder.
        timed = _of_season(published.spans_s, name, plan) or before
        new -= set(unmatched) & timed.keys()
        return (
            cls(plan, published, name, before, gone, rewritten, new) if gone or rewritten else None
        )

    def notices(self) -> list[str]:
        season = self.plan.seasons[self.name]
        places = list(map(self._places, (season.found.files, season.found.soundings)))
        lost = {file for file in self.gone if any(each.of(file) for each in places)}
        lost -= {raw.name for raw in season.raw_files if raw.unreadable}
        shrunk = [r.name for r in self.rewritten if r.size_bytes < self.before[r.name].bytes]
        found = {"lost {}": sorted(lost), "{} shrank": shrunk}
        return [
            f"{self.name}: {words.format(counted(len(names), 'file'))} since the last build: "
            + first_few(names)
            for words, names in found.items()
            if names
        ]

    def bare_folders(self) -> list[str]:
        """The loss of over a tenth of the files, with folders that now hold none at all."""
        found, used, losses = self.plan.seasons[self.name].found, self._used(), []
        # Soundings are counted apart: one file may hold the wind for a whole season.
        for what, matches in {"file": found.files, "sounding file": found.soundings}.items():
            places = self._places(matches)
            lost = places.lost_folders([places.of(file) for file in self.gone if file in used])
            n_used = sum(map(places.is_wanted, used)) if lost else 0
            if lost.total() > _TOLERATED_SHARE * n_used:
                folders = first_few(list(map(places.describe, sorted(lost))), separator="; ")
                share = f"{lost.total():,} of its {counted(n_used, what)}"
                losses.append(f"season {self.name} has lost {share}: {folders}")
        return losses

    def lost_time(self, store: Store, *, may_read: bool) -> list[str]:
        """The loss of over a tenth of the time, with files that were replaced or whole folders."""
        season, patterns = self.plan.seasons[self.name], self.plan.workflow.seasons[self.name].files
        # A manifest has no absolute paths, so cannot tell a renamed season from another site's.
        if self.name not in self.published.inputs and any(split_root(each)[0] for each in patterns):
            return []
        if before := _of_season(self.published.spans_s, self.name, self.plan):
            # Most changes are too small to matter whatever the new files hold.
            if not self._loss(before, {}):
                return []
            if may_read:
                make_batch([season.intake], store)
            is_read = season.intake.is_made(store)
            return self._loss(before, season.intake.result(store).spans_s) if is_read else []
        # Release 0.2 listed no times, so a file's bytes stand for them, laid end to end.
        sizes = {file: self.before[file].bytes for file in self._used()}
        spans = pairwise(accumulate(sizes.values(), initial=0))
        before = {file: [span] for file, span in zip(sizes, spans, strict=True)}
        now = {
            raw.name: [(start, min(start + raw.size_bytes, end))]
            for raw in self.rewritten
            for start, end in before.get(raw.name, ())
        }
        return self._loss(before, now)

    def _loss(self, before: _Spans, now: _Spans) -> list[str]:
        """A file that goes from beside other old ones was removed by hand, and does not count."""
        season = self.plan.seasons[self.name]
        places = self._places(season.found.files)
        replaced = {
            raw.name
            for raw in self.rewritten
            if _uncovered(before.get(raw.name, []), now.get(raw.name, []))
        }
        present = (raw for raw in season.files.values() if not raw.unreadable)
        old = (raw for raw in present if raw.name not in self.new and raw.name not in replaced)
        with_old = {raw.path.parent for raw in old}
        with_old |= {above for folder in with_old for above in folder.parents}
        emptied = {
            file: paths[0].parent
            for file in self.gone
            if file in before
            and (paths := [path for path in places.of(file) if path.parent not in with_old])
        }
        taken = [span for file in (*replaced, *emptied) for span in before[file]]
        if not taken:
            return []
        whole = length(span for file in filter(places.is_wanted, before) for span in before[file])
        lost = _uncovered(taken, [span for spans in now.values() for span in spans])
        if lost <= _TOLERATED_SHARE * whole:
            return []
        causes = [f"{file} has shrunk or was replaced" for file in sorted(replaced)]
        causes += [
            f"{places.shown(each)} has none of its old files"
            for each in sorted(set(emptied.values()))
        ]
        share = f"{lost / max(whole, lost):.0%} of its time"
        return [f"season {self.name} has lost {share}: {first_few(causes, separator='; ')}"]

    def _used(self) -> set[str]:
        path = self.plan.workflow.products / self.name / "summary.json"
        rejected = (read_versioned(path, summary.FORMAT_VERSION) or {}).get("rejected", ())
        return self.before.keys() - {each["file"] for each in rejected}

    def _places(self, matches: Matches) -> Places:
        keys = self.published.workflow.get("seasons", {}).get(self.name, {})
        patterns = [*keys.get("files", ()), *keys.get("soundings", ())]
        idle = {each for each in patterns if not any(would_match(f, each) for f in self.before)}
        return Places(self.plan, self.name, matches, idle)


def _of_season(by_season: Mapping[str, dict[str, Any]], name: str, plan: Plan) -> dict[str, Any]:
    """What a manifest lists of a season's files. One with a new name may be any that has gone."""
    if name in by_season:
        return by_season[name]
    renamed = (files for season, files in by_season.items() if season not in plan.seasons)
    return {file: listed for files in renamed for file, listed in files.items()}


def _continues(raw: RawFile, before: Entry) -> bool:
    with suppress(OSError):
        is_longer = raw.size_bytes > before.bytes
        return is_longer and file_digest(raw.path, before.bytes) == before.xxh3_128
    return False


def _uncovered(spans: list[Span], cover: list[Span]) -> int:
    return length([*spans, *cover]) - length(cover)

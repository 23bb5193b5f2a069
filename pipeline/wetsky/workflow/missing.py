"""Notice raw files of the last build that have gone, as when a disk is not mounted.

The published manifest is the only memory, so this also holds after `.wetsky` is deleted, and on
every run until the files are back or their loss is accepted.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from wetsky.errors import WetskyError
from wetsky.formats.manifest import Entry, Manifest, read_versioned
from wetsky.report import summary
from wetsky.report.text import counted, first_few
from wetsky.store.raw_file import RawFile
from wetsky.workflow.file import Workflow
from wetsky.workflow.find import Exclusions, Matches, split_root, with_last_folder, would_match
from wetsky.workflow.plan import Plan

_TOLERATED_SHARE = 0.1  # losing more can move the median past the 45% or 55% point


def check_missing(plan: Plan, published: Manifest | None, *, accept_missing: bool) -> list[str]:
    """Refuse a plan that has lost folders of raw files; else name the files that have gone."""
    if not published:
        return []
    notices, losses = [], []
    for name, season in plan.seasons.items():
        before = _inputs_before(name, plan.workflow, published)
        if not (gone := _gone(before, season.raw_files)):
            continue
        path = plan.workflow.products / name / "summary.json"
        summarised = read_versioned(path, summary.FORMAT_VERSION) or {}
        used = before.keys() - {each["file"] for each in summarised.get("rejected", ())}
        unreadable = {raw.name for raw in season.raw_files if raw.unreadable}
        removed: set[str] = set()
        # Soundings are counted apart: one file may hold the wind for a whole season.
        found = {"file": season.found.files, "sounding file": season.found.soundings}
        for what, matches in found.items():
            places = _Places(plan, name, matches, _idle_before(name, published, before))
            wanted = {file: paths for file in gone if (paths := places.of(file))}
            removed |= wanted.keys() - unreadable
            lost = places.lost_folders([paths for file, paths in wanted.items() if file in used])
            n_used = sum(map(places.is_wanted, used)) if lost else 0
            if lost.total() > _TOLERATED_SHARE * n_used:
                folders = first_few(list(map(places.describe, sorted(lost))), separator="; ")
                share = f"{lost.total():,} of its {counted(n_used, what)}"
                losses.append(f"season {name} has lost {share}: {folders}")
        if removed:
            count, names = counted(len(removed), "file"), first_few(sorted(removed))
            notices.append(f"{name}: lost {count} since the last build: {names}")
    if losses and not accept_missing:
        advice = (
            "The last products stand. Bring the files back (is a disk not mounted?), "
            "or run with --accept-missing to publish without them."
        )
        raise WetskyError("\n".join([*losses, advice]))
    return notices


def _inputs_before(season: str, workflow: Workflow, published: Manifest) -> dict[str, Entry]:
    if season in published.inputs:
        return published.inputs[season]
    renamed = (files for name, files in published.inputs.items() if name not in workflow.seasons)
    return {file: entry for files in renamed for file, entry in files.items()}


def _idle_before(season: str, published: Manifest, names: Collection[str]) -> set[str]:
    """Those of a season's patterns in the manifest that match none of its files there."""
    keys = published.workflow.get("seasons", {}).get(season, {})
    patterns = [*keys.get("files", ()), *keys.get("soundings", ())]
    return {each for each in patterns if not any(would_match(name, each) for name in names)}


def _gone(before: Mapping[str, Entry], raw_files: Sequence[RawFile]) -> list[str]:
    """The files of the last build that cannot be read now, under their own name or another."""
    digests = {name: entry.xxh3_128 for name, entry in before.items()}
    now = {raw.name: raw.digest for raw in raw_files if not raw.unreadable}
    new_names = defaultdict(list)  # by digest
    for name, digest in now.items():
        if digests.get(name) != digest:
            new_names[digest].append(name)
    unmatched = []
    for name, digest in digests.items():
        if now.get(name) != digest:
            if new_names[digest]:
                new_names[digest].pop()  # it was moved
            else:
                unmatched.append(name)
    changed = {name for names in new_names.values() for name in names}
    return [name for name in unmatched if name not in changed]


class _Places:
    """Where today's patterns would find a file of the last build, and which folders are bare."""

    def __init__(self, plan: Plan, season: str, matches: Matches, idle_before: set[str]) -> None:
        workflow, files = plan.workflow, plan.seasons[season].raw_files
        self._top = workflow.folder
        self._patterns = [
            (root, rest)
            for root, rest in map(split_root, matches.patterns)
            if not (root and with_last_folder(root, rest) in idle_before)
        ]
        self._exclusions = Exclusions(workflow.seasons[season].exclude)
        self._unreadable = [raw for raw in files if raw.unreadable]
        self._closed = {Path(path) for path in matches.unlisted if path in matches.excluded}
        present = [str(raw.location) for raw in files if not raw.unreadable]
        folders = {path.rpartition("/")[0] for path in (*present, *matches.excluded)}
        folders.add(str(self._top))
        self._filled = {above for each in map(Path, folders) for above in (each, *each.parents)}

    def of(self, name: str) -> list[Path]:
        """The paths that a file could have: none, if the user has narrowed or excluded it.

        There may be several, as a manifest does not say which absolute pattern found a file.
        """
        return [
            path
            for root, inner in self._under_roots(name)
            if not self._exclusions.cover(inner, str(path := self._path(root, inner)))
            and self._closed.isdisjoint(path.parents)
            and not self._lies_above(root, name)
        ]

    def is_wanted(self, name: str) -> bool:
        return any(self._under_roots(name))

    def _under_roots(self, name: str) -> Iterator[tuple[str, str]]:
        for root, rest in self._patterns:
            # A name may begin with the last folders of its root, to tell it from another.
            parts, above = tuple(name.split("/")), Path(root).parts
            starts = [n for n in range(len(parts)) if n == 0 or parts[:n] == above[-n:]]
            inners = ("/".join(parts[start:]) for start in reversed(starts))
            if inner := next((each for each in inners if would_match(each, rest)), None):
                yield root, inner

    def _path(self, root: str, name: str) -> Path:
        return Path(os.path.normpath(self._top / root / name))

    def _lies_above(self, root: str, name: str) -> bool:
        """Whether an absolute pattern now starts further in, and the file is where it was."""
        found = (folder / name for folder in Path(root).parents)
        return any(os.path.isfile(path) and not path.is_relative_to(root) for path in found)  # noqa: PTH113

    def lost_folders(self, places: Collection[list[Path]]) -> Counter[Path]:
        """How many of these files each outermost bare folder held."""
        lost = Counter[Path]()
        for paths in places:
            if path := next((each for each in paths if each.parent not in self._filled), None):
                bare = [folder for folder in path.parents if folder not in self._filled]
                roots = {self._path(root, "") for root, _ in self._patterns if root}
                # Above a pattern's own start, folders are not the season's.
                lost[next((folder for folder in bare if folder in roots), bare[-1])] += 1
        return lost

    def describe(self, folder: Path) -> str:
        shown = folder.relative_to(self._top) if folder.is_relative_to(self._top) else folder
        for raw in self._unreadable:
            if raw.path.is_relative_to(folder) or folder.is_relative_to(raw.path):
                return f"{shown if raw.path == folder else raw.name}: {raw.unreadable}"
        return f"{shown} {'holds none of them now' if os.path.isdir(folder) else 'is absent'}"  # noqa: PTH112

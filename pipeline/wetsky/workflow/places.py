"""Where the files of the last build would be now."""

import os
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

from wetsky.workflow.find import Exclusions, Matches, split_root, with_last_folder, would_match
from wetsky.workflow.plan import Plan


class Places:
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

    def shown(self, folder: Path) -> Path:
        return folder.relative_to(self._top) if self._top in folder.parents else folder

    def describe(self, folder: Path) -> str:
        shown = self.shown(folder)
        for raw in self._unreadable:
            if raw.path.is_relative_to(folder) or folder.is_relative_to(raw.path):
                return f"{shown if raw.path == folder else raw.name}: {raw.unreadable}"
        return f"{shown} {'holds none of them now' if os.path.isdir(folder) else 'is absent'}"  # noqa: PTH112

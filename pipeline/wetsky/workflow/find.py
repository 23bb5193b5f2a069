"""Find a season's raw files, under names and settings that hold no path of this machine."""

import glob
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from wetsky.errors import UsageError
from wetsky.kinds.base.settings import Season
from wetsky.workflow.file import Workflow
from wetsky.workflow.patterns import FROM_TOP, Exclusions, Search, split_root


@dataclass(frozen=True)
class Matches:
    """What a list of patterns found."""

    patterns: Sequence[str]
    paths: dict[str, str]  # by the name that products show, in order
    unlisted: dict[str, str]  # the reason, for each of those paths that is an unreadable folder
    excluded: dict[str, str]  # names, by path
    idle_patterns: list[str]  # those that match nothing
    broken_links: list[str]

    def portable_patterns(self) -> dict[str, str]:
        """Each pattern as the products show it, and as `repeat` will use it."""
        portable = {pattern: split_root(pattern)[1] for pattern in self.patterns}
        in_use = {portable[each] for each in self.patterns if each not in self.idle_patterns}
        for pattern in self.idle_patterns:
            # Of two disks with like files, this one must stay idle when the build is repeated.
            if portable[pattern] in in_use and portable[pattern] != pattern:
                portable[pattern] = with_last_folder(*split_root(pattern))
        return portable


@dataclass(frozen=True)
class SeasonFiles:
    files: Matches
    soundings: Matches
    portable_settings: Season
    warnings: list[str]  # for the products
    notices: list[str]  # for the terminal, which may show absolute paths


def idle_warning(pattern: str) -> str:
    return f"no file matches {pattern}"


def with_last_folder(root: str, rest: str) -> str:
    return f"{Path(root).name}/{rest}"


def find_season(workflow: Workflow, name: str) -> SeasonFiles:
    season = workflow.seasons[name]
    files = find(workflow, season.files, season.exclude)
    soundings = find(workflow, season.sounding_patterns, season.exclude)
    portable = {"exclude": _portable_exclude(season.exclude, (files, soundings))}
    warnings, notices = [], []
    for key, matches in (("files", files), ("soundings", soundings)):
        shown = matches.portable_patterns()
        if matches.patterns:
            portable[key] = [shown[pattern] for pattern in matches.patterns]
        for pattern in matches.idle_patterns:
            warnings.append(idle_warning(shown[pattern]))
            if shown[pattern] != pattern:
                notices.append(idle_warning(pattern))
        notices += [
            f"{link} is a link to nothing; is a disk away?" for link in matches.broken_links
        ]
    return SeasonFiles(files, soundings, season.model_copy(update=portable), warnings, notices)


def find(workflow: Workflow, patterns: Sequence[str], exclude: Sequence[str] = ()) -> Matches:
    """The files that the patterns match, and the folders that could not be searched."""
    names: dict[str, str] = {}  # by path
    unlisted, idle, broken_links = {}, [], []
    exclusions, closed_and_excluded = Exclusions(exclude), set()
    for pattern in patterns:
        root, rest = split_root(pattern)
        folder = str(workflow.folder / root)
        search = Search(Path(folder), rest)
        if not (search.files or search.unlisted):
            idle.append(pattern)
        for name in search.files:
            names.setdefault(os.path.normpath(f"{folder}/{name}"), _printable(name))
        for name, reason in sorted(search.unlisted.items()):
            path = os.path.normpath(f"{folder}/{name}")
            names.setdefault(path, _printable(name or Path(folder).name))
            unlisted[path] = reason
            inside = f"/{rest.rpartition('/')[2]}"
            if exclusions.cover(names[path] + inside, path + inside):
                closed_and_excluded.add(path)
        broken_links += [name for name in search.broken_links if not exclusions.cover(name)]
    inside = f"{workflow.products}{os.sep}"
    if stray := next((path for path in names if path.startswith(inside)), None):
        raise UsageError(
            f"{workflow.path}: products: must not hold raw data, but `files` matches {stray}"
        )
    excluded = {
        path: name
        for path, name in (names.items() if exclude else ())
        if path in closed_and_excluded or exclusions.cover(name, path)
    }
    kept = {path: name for path, name in names.items() if path not in excluded}
    return Matches(
        patterns, _by_distinct_name(kept), unlisted, excluded, idle, sorted(set(broken_links))
    )


def _printable(name: str) -> str:
    name = os.path.normpath(name)
    return name if name.isascii() else os.fsencode(name).decode(errors="backslashreplace")


def _by_distinct_name(names: Mapping[str, str]) -> dict[str, str]:
    """Two absolute patterns may yield one name; the folders above then tell the files apart."""
    paths: dict[str, str] = {}
    for path, name in names.items():
        while name in paths:
            name = "/".join(Path(path).parts[-len(PurePosixPath(name).parts) - 1 :])
        paths[name] = path
    return dict(sorted(paths.items()))


def _portable_exclude(exclude: Sequence[str], found: Sequence[Matches]) -> list[str]:
    """Patterns that exclude the same files by their names alone, wherever the data is put."""
    excluded = {path: name for matches in found for path, name in matches.excluded.items()}
    portable = []
    for pattern in exclude:
        own = Exclusions([pattern])
        root, rest = split_root(pattern)
        # Only these can match the part of a path above a name.
        reaches_above = root or pattern.startswith(("*", "?", "["))
        names = [n for path, n in excluded.items() if reaches_above and own.cover(n, path)]
        if root or not all(map(own.cover, names)):
            kept = [name for matches in found for name in matches.paths]
            portable += _by_name(Path(root, rest).parts, len(Path(rest).parts), names, kept)
        else:
            portable.append(pattern)
    return portable


def _by_name(parts: Sequence[str], n_least: int, names: list[str], kept: list[str]) -> list[str]:
    """The shortest end of a pattern that covers `names` and none of `kept`, or else the names."""
    for count in range(n_least, len(parts) if names else n_least + 1):
        ending = "/".join(parts[-count:])
        covers = Exclusions([ending]).cover
        if all(map(covers, names)) and not any(map(covers, kept)):
            return [ending]
    return [f"{FROM_TOP}{glob.escape(name)}" for name in sorted(names)]

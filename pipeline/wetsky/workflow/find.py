"""Find a season's raw files, under names and settings that hold no path of this machine.

Patterns are as the shell has them, with `**` for any depth of folders. The standard `glob` will not
do: it passes over a folder that it cannot list, which would lose data in silence.
"""

import errno
import glob
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase, translate
from pathlib import Path, PurePosixPath
from typing import Any

from wetsky.errors import UsageError
from wetsky.kinds.base.settings import Season
from wetsky.workflow.file import Workflow

_ABSENT = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP)
# For manifests. A plain ./ would not do, as workflows use that to match in any folder.
FROM_TOP = ".//"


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

    @property
    def why_no_files(self) -> str:
        return "`exclude` covers every file" if self.files.excluded else "no file matches"


def with_last_folder(root: str, rest: str) -> str:
    """An absolute pattern as a manifest has it, if it was idle and its rest was another's."""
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
            warnings.append(f"no file matches {shown[pattern]}")
            if shown[pattern] != pattern:
                notices.append(f"no file matches {pattern}")
        for link in matches.broken_links:
            notices.append(f"{link} is a link to nothing; is a disk away?")
    return SeasonFiles(files, soundings, season.model_copy(update=portable), warnings, notices)


def recorded_settings(workflow: Workflow, found: Mapping[str, SeasonFiles]) -> dict[str, Any]:
    """The workflow as a manifest records it, with no absolute path."""
    portable = {name: each.portable_settings for name, each in found.items()}
    return replace(workflow, seasons=portable).settings()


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
    if path_inside := next((path for path in names if path.startswith(inside)), None):
        raise UsageError(
            f"{workflow.path}: products: must not hold raw data, but `files` matches {path_inside}"
        )
    excluded = {
        path: name
        for path, name in (names.items() if exclude else ())
        if path in closed_and_excluded or exclusions.cover(name, path)
    }
    kept = {path: name for path, name in names.items() if path not in excluded}
    paths = _by_distinct_name(kept)
    return Matches(patterns, paths, unlisted, excluded, idle, sorted(set(broken_links)))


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


def split_root(pattern: str) -> tuple[str, str]:
    """A pattern's part that ties it to one machine, if any, and the rest."""
    parts = Path(os.path.expanduser(pattern)).parts  # noqa: PTH111
    if not parts or not Path(parts[0]).is_absolute():
        return "", pattern
    if os.path.isfile(Path(*parts)):  # noqa: PTH113
        return str(Path(*parts[:-1])), parts[-1]
    fixed = next((i for i, part in enumerate(parts) if glob.has_magic(part)), len(parts) - 1)
    return str(Path(*parts[:fixed])), "/".join(parts[fixed:])


def would_match(name: str, pattern: str) -> bool:
    """Whether a relative pattern would find a file of this name, if there were one."""

    def match(names: Sequence[str], parts: Sequence[str]) -> bool:
        if not (names and parts):
            return not (names or parts)
        if parts[0] == "**":
            return any(match(names[skip:], parts[1:]) for skip in range(len(names) + 1))
        return fnmatchcase(names[0], parts[0]) and match(names[1:], parts[1:])

    pattern = os.path.normpath(pattern)
    return name == pattern or match(name.split("/"), pattern.split("/"))


class Search:
    """What a relative pattern finds under a folder. All names are relative to that folder."""

    def __init__(self, folder: Path, pattern: str) -> None:
        self._folder = folder
        self._listings: dict[str, dict[str, os.DirEntry[str]]] = {}
        self.unlisted: dict[str, str] = {}  # the reason, by folder
        self.broken_links: list[str] = []  # where a folder of files might have been
        if os.path.isfile(folder / pattern):  # noqa: PTH113
            self.files = [pattern]
        else:
            parts = [part for part in pattern.split("/") if part]
            parts += ["*"] * (parts[-1:] == ["**"])
            self.files = sorted(set(self._files("", parts))) if parts else []

    def _files(self, above: str, parts: Sequence[str]) -> Iterator[str]:
        part, rest = parts[0], parts[1:]
        if part == "**":
            for folder in self._tree(above, frozenset()):
                yield from self._files(folder, rest)
        elif rest:
            for folder in self._folders(above, part) if glob.has_magic(part) else [part]:
                yield from self._files(f"{above}{folder}/", rest)
        else:
            found = self._matching(above, part)
            yield from (above + entry.name for entry in found if not _is_folder(entry))

    def _tree(self, top: str, followed: frozenset[str]) -> Iterator[str]:
        """A folder and all under it, through links too, but never round in a circle."""
        yield top
        for name in self._folders(top, "*"):
            links = followed
            if self._listings[top][name].is_symlink():
                target = os.path.realpath(self._folder / top / name)
                if target in followed or (self._folder / top).resolve().is_relative_to(target):
                    continue
                links |= {target}
            yield from self._tree(f"{top}{name}/", links)

    def _folders(self, above: str, part: str) -> Iterator[str]:
        for entry in self._matching(above, part):
            if _is_folder(entry):
                if entry.name != "lost+found":  # at the top of every disk, and closed to users
                    yield entry.name
            elif entry.is_symlink() and "." not in entry.name and not os.path.exists(entry):  # noqa: PTH110
                self.broken_links.append(above + entry.name)

    def _matching(self, above: str, part: str) -> list[os.DirEntry[str]]:
        matches, with_hidden = re.compile(translate(part)).match, part.startswith(".")
        entries = self._listing(above).items()
        return [each for name, each in entries if matches(name) and (with_hidden or name[0] != ".")]

    def _listing(self, folder: str) -> dict[str, os.DirEntry[str]]:
        if folder not in self._listings:
            self._listings[folder] = {}
            try:
                with os.scandir(self._folder / folder) as entries:
                    self._listings[folder] = {entry.name: entry for entry in entries}
            except OSError as error:
                if error.errno not in _ABSENT:
                    self.unlisted[folder] = f"{error.strerror}, so this folder cannot be listed"
        return self._listings[folder]


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError as error:  # a link to where this user may not look; its name must tell
        return error.errno not in _ABSENT and "." not in entry.name


class Exclusions:
    """A season's `exclude`. It matches a file's name, the name's last part, or its whole path.

    A pattern that starts with `FROM_TOP` does not match the last part alone.
    """

    def __init__(self, patterns: Sequence[str]) -> None:
        self._whole = _any_of(patterns)
        self._last_part = _any_of([each for each in patterns if not each.startswith(FROM_TOP)])

    def cover(self, name: str, path: str = "") -> bool:
        by_name = self._whole.match(name) or self._last_part.match(name.rpartition("/")[2])
        return bool(by_name or (path and self._whole.match(path)))


def _any_of(patterns: Sequence[str]) -> re.Pattern[str]:
    plain = [os.path.normpath(os.path.expanduser(pattern)) for pattern in patterns]  # noqa: PTH111
    choices = [rf"{re.escape(pattern)}\Z" for pattern in plain]
    choices += map(translate, filter(glob.has_magic, plain))
    return re.compile("|".join(choices) or "(?!)")

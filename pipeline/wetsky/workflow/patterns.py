"""File patterns, as the shell has them, with `**` for any depth of folders.

The standard `glob` passes over a folder that it cannot list, which would lose data in silence.
"""

import errno
import glob
import os
import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase, translate
from pathlib import Path

_ABSENT = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP)
# For manifests. A plain ./ would not do, as workflows use that to match in any folder.
FROM_TOP = ".//"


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
        return [
            entry
            for name, entry in self._listing(above).items()
            if matches(name) and (with_hidden or name[0] != ".")
        ]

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
        return bool(
            self._whole.match(name)
            or self._last_part.match(name.rpartition("/")[2])
            or (path and self._whole.match(path))
        )


def _any_of(patterns: Sequence[str]) -> re.Pattern[str]:
    plain = [os.path.normpath(os.path.expanduser(pattern)) for pattern in patterns]  # noqa: PTH111
    choices = [rf"{re.escape(pattern)}\Z" for pattern in plain]
    choices += map(translate, filter(glob.has_magic, plain))
    return re.compile("|".join(choices) or "(?!)")

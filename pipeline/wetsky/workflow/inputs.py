"""Find a workflow's raw files and digest them, opening only those that may have changed."""

import glob
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from wetsky.errors import UsageError
from wetsky.store.code_digest import parsed_modules
from wetsky.store.intermediates import StalePlanError, Store
from wetsky.store.raw_file import RawFile, Stamp, file_digest, stamp_of
from wetsky.workflow.file import Workflow

DIGESTS_KEY = "digests"
PARSED_CODE_KEY = "parsed-code"
# A change within one tick of a file system's clock would leave the change time as it was.
_TICK_NS, _COARSE_TICK_NS = 20_000_000, 2_000_000_000


@dataclass(frozen=True)
class Matches:
    paths: dict[str, str]  # by the name that products show, in order
    n_excluded: int = 0
    idle_patterns: list[str] = field(default_factory=list)


def portable(pattern: str) -> tuple[str, str]:
    """A pattern split into the part that ties it to one machine, if any, and the rest."""
    parts = Path(pattern).expanduser().parts
    if not parts or not Path(parts[0]).is_absolute():
        return "", pattern
    if Path(*parts).is_file():
        return str(Path(*parts[:-1])), parts[-1]
    fixed = next((i for i, part in enumerate(parts) if glob.has_magic(part)), len(parts) - 1)
    return str(Path(*parts[:fixed])), "/".join(parts[fixed:])


def find(workflow: Workflow, patterns: Sequence[str], exclude: Sequence[str] = ()) -> Matches:
    """The files that the patterns match. `exclude` matches a whole name, or its last part."""
    names: dict[str, str] = {}  # by path
    idle = []
    for pattern in patterns:
        root, rest = portable(pattern)
        folder = workflow.folder / root
        literal = (folder / rest).is_file()
        matched = [rest] if literal else glob.glob(rest, root_dir=folder, recursive=True)  # noqa: PTH207
        located = {os.path.normpath(f"{folder}/{name}"): name for name in sorted(matched)}
        files = {path: name for path, name in located.items() if not os.path.isdir(path)}  # noqa: PTH112
        if not files:
            idle.append(pattern)
        for path, name in files.items():
            names.setdefault(
                path, os.fsencode(os.path.normpath(name)).decode(errors="backslashreplace")
            )
    inside = f"{workflow.products}{os.sep}"
    if stray := next((path for path in names if path.startswith(inside)), None):
        raise UsageError(
            f"{workflow.path}: products: must not hold raw data, but `files` matches {stray}"
        )
    kept = {path: name for path, name in names.items() if not _excluded(name, path, exclude)}
    return Matches(_by_distinct_name(kept), len(names) - len(kept), idle)


def _excluded(name: str, path: str, exclude: Sequence[str]) -> bool:
    return any(
        text == pattern or fnmatchcase(text, pattern)
        for pattern in map(os.path.normpath, exclude)
        for text in (name, path, name.rpartition("/")[2])
    )


def _by_distinct_name(names: dict[str, str]) -> dict[str, str]:
    """Two absolute patterns may yield one name; the folders above then tell the files apart."""
    paths: dict[str, str] = {}
    for path, name in names.items():
        while name in paths:
            name = "/".join(Path(path).parts[-len(PurePosixPath(name).parts) - 1 :])
        paths[name] = path
    return dict(sorted(paths.items()))


class InputFiles:
    """Digests of raw files, remembered from run to run under each file's stamp, and of code."""

    def __init__(self, store: Store, workers: int = 1, *, trust_stamps: bool = True) -> None:
        self._store, self._workers = store, workers
        self._before: dict[str, list[Stamp | str]] = (
            store.remember(DIGESTS_KEY, {}) if trust_stamps else {}
        )
        self._now: dict[str, list[Stamp | str]] = {}
        self._parsed_before = store.remember(PARSED_CODE_KEY, {})
        parsed_modules.update(self._parsed_before)

    def raw_files(self, matches: Matches) -> list[RawFile]:
        files = {name: self._recall(name, path) for name, path in matches.paths.items()}
        unknown = [raw for raw in files.values() if not raw.digest]
        if unknown:
            _outwait_tick(max(raw.stamp[2] for raw in unknown))
            pool = ThreadPoolExecutor(self._workers)
            try:
                files.update((raw.name, raw) for raw in pool.map(_digested, unknown))
            finally:
                pool.shutdown(cancel_futures=True)
        present = [raw for raw in files.values() if not raw.unreadable]
        self._now.update((str(raw.path), [raw.stamp, raw.digest]) for raw in present)
        return list(files.values())

    def save(self) -> None:
        if self._now != self._before:
            self._store.put(DIGESTS_KEY, self._now)
        if parsed_modules != self._parsed_before:
            self._store.put(PARSED_CODE_KEY, parsed_modules)

    def _recall(self, name: str, path: str) -> RawFile:
        try:
            stamp = stamp_of(os.stat(path))  # noqa: PTH116
        except OSError as error:
            return _unreadable(name, Path(path), error)
        known_stamp, digest = self._before.get(path, ([], ""))
        return RawFile(name, Path(path), stamp, str(digest) if known_stamp == stamp else "")


def _outwait_tick(changed_ns: int) -> None:
    tick_ns = _TICK_NS if changed_ns % 1_000_000_000 else _COARSE_TICK_NS
    time.sleep(min(max(changed_ns + tick_ns - time.time_ns(), 0), tick_ns) / 1e9)


def _digested(raw: RawFile) -> RawFile:
    try:
        return RawFile(raw.name, raw.path, raw.stamp, file_digest(raw.path, raw.size_bytes))
    except FileNotFoundError:
        raise StalePlanError(f"{raw.name} vanished during the run") from None
    except OSError as error:
        return _unreadable(raw.name, raw.path, error)


def _unreadable(name: str, path: Path, error: OSError) -> RawFile:
    reason = f"cannot be read: {os.strerror(error.errno) if error.errno else error.strerror}"
    return RawFile(name, path, [0, 0, 0, 0], reason, unreadable=reason)

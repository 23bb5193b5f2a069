"""Check files, copy them into a season's raw folder, and add the season to the workflow."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wetsky.errors import RawFileError, UsageError
from wetsky.formats.atomic import PARTIAL_SUFFIX, replacing, sync_folder
from wetsky.kinds import registry
from wetsky.kinds.protocol import Inspection
from wetsky.kinds.settings import Season
from wetsky.soundings.read import sounding_format
from wetsky.store.locks import locked
from wetsky.store.raw_file import file_digest
from wetsky.workflow import edit
from wetsky.workflow.file import Workflow, check_season_name, read_toml
from wetsky.workflow.find import find
from wetsky.workflow.inspect import inspect


@dataclass
class Ingested:
    folder: Path
    instrument: str
    taken: dict[Path, Inspection] = field(default_factory=dict)
    present: list[Path] = field(default_factory=list)  # the season has these contents already
    refused: dict[Path, str] = field(default_factory=dict)
    n_hidden: int = 0
    workflow_changed: bool = False


def ingest(
    workflow_path: Path,
    name: str,
    sources: Sequence[Path],
    keys: dict[str, Any],
    progress: Callable[[str, int, int], None] = lambda title, done, known: None,
) -> Ingested:
    check_season_name(name)
    found = list(_candidates(sources))
    visible = [(path, place) for path, place in found if not _is_hidden(place)]
    keys = _season_keys(workflow_path, name, keys, [path for path, _ in visible])
    workflow = edit.with_season(workflow_path, name, keys)[1]
    season = workflow.seasons[name]
    folder = workflow.folder / "raw" / name
    if folder.is_relative_to(workflow.products):
        raise UsageError(f"{workflow_path}: products: must not hold raw data, as it would {folder}")
    done = Ingested(folder, season.instrument, n_hidden=len(found) - len(visible))

    folder.parent.mkdir(parents=True, exist_ok=True)
    with locked(folder.parent / ".ingest.lock"):
        for leftover in folder.rglob(f".{'[0-9a-f]' * 16}{PARTIAL_SUFFIX}"):
            leftover.unlink()
        holdings = _Holdings(workflow, name)
        for index, (path, place) in enumerate(visible):
            progress("check and copy", index, len(visible))
            try:
                _take(path, folder / place, season, holdings, done)
            except RawFileError as error:
                done.refused[path] = error.reason
        if done.taken or done.present:
            done.workflow_changed = _write_season(workflow_path, name, keys)
    return done


def _candidates(sources: Sequence[Path]) -> Iterator[tuple[Path, Path]]:
    """Each file, and its place in the season's folder. A folder's own folders are kept."""
    for source in sources:
        if source.is_dir():
            inside = (Path(top, name) for top, _, names in _walk(source) for name in names)
            yield from ((path, path.relative_to(source)) for path in sorted(inside))
        elif source.exists():
            yield source, Path(source.name)
        else:
            raise UsageError(f"{source}: no such file or folder")


def _walk(folder: Path) -> Iterator[tuple[str, list[str], list[str]]]:
    """Through links too, but each folder once; one that cannot be listed is an error."""

    def fail(error: OSError) -> None:
        raise error

    seen = set()
    for top, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        seen.add(os.path.realpath(top))
        folders[:] = [name for name in folders if os.path.realpath(Path(top, name)) not in seen]
        yield top, folders, names


def _is_hidden(place: Path) -> bool:
    return any(part.startswith(".") for part in place.parts)


def _season_keys(
    workflow_path: Path, name: str, keys: dict[str, Any], paths: Sequence[Path]
) -> dict[str, Any]:
    """The keys to set, beginning with the instrument and the files."""
    existing = edit.season_values(workflow_path, name) or {}
    if "files" in keys:
        raise UsageError("--set files: ingest sets this key itself")
    instrument = keys.get("instrument") or existing.get("instrument")
    if existing.get("instrument", instrument) != instrument:
        raise UsageError(
            f"--instrument {instrument}: season {name} is of {existing['instrument']}; "
            "use another season"
        )
    if instrument is None:
        kind = registry.likeliest_kind([path for path in paths if path.is_file()])
        if kind.instrument_advice:
            raise UsageError(f"--instrument: {kind.instrument_advice}")
        instrument = kind.usual_instrument
    files = existing.get("files") or edit.raw_pattern(name)
    return {"instrument": instrument, "files": files, **keys}


class _Holdings:
    """The contents that a season has, digested only when a size matches."""

    def __init__(self, workflow: Workflow, name: str) -> None:
        patterns = [*workflow.seasons[name].files, edit.raw_pattern(name)]
        self._digests: set[str] = set()
        self._unread: dict[int, list[Path]] = {}
        for path in map(Path, find(workflow, patterns).paths.values()):
            if path.is_file():
                self._unread.setdefault(path.stat().st_size, []).append(path)

    def has(self, digest: str, size_bytes: int) -> bool:
        self._digests.update(map(file_digest, self._unread.pop(size_bytes, [])))
        return digest in self._digests

    def add(self, digest: str) -> None:
        self._digests.add(digest)


def _take(source: Path, target: Path, season: Season, holdings: _Holdings, done: Ingested) -> None:
    if not source.is_file():
        raise RawFileError(source, "not a regular file")
    try:
        before = source.stat()
        digest = file_digest(source)
        if holdings.has(digest, before.st_size):
            done.present.append(source)
            return
        if os.path.lexists(target) or any(parent.is_file() for parent in target.parents):
            raise RawFileError(
                source,
                f"the season has other contents under the name {target.relative_to(done.folder)}; "
                "rename this file, or remove that one",
            )
        if sounding_format(source):
            raise RawFileError(source, "a radiosonde file; name it under the season's `soundings`")
        inspection = inspect(source, season)
    except OSError as error:
        raise RawFileError(source, f"cannot be read: {error.strerror}") from None

    target.parent.mkdir(parents=True, exist_ok=True)
    with source.open("rb") as original, replacing(target) as copy:
        shutil.copyfileobj(original, copy)
        copy.flush()
        if file_digest(Path(copy.name)) != digest:
            raise RawFileError(source, "changed while it was being copied")
        os.utime(copy.name, ns=(before.st_atime_ns, before.st_mtime_ns))
    sync_folder(target.parent)
    holdings.add(digest)
    done.taken[source] = inspection


def _write_season(workflow_path: Path, name: str, keys: dict[str, Any]) -> bool:
    """Read the file afresh, as it may have been edited during a long copy."""
    text, workflow = edit.with_season(workflow_path, name, keys)
    patterns, ours = workflow.seasons[name].files, edit.raw_pattern(name)
    if set(find(workflow, [ours]).paths.values()) - set(find(workflow, patterns).paths.values()):
        text = edit.with_season(workflow_path, name, keys | {"files": [*patterns, ours]})[0]
    path = workflow_path.resolve()
    if path.exists() and read_toml(path)[0] == text:
        return False
    with replacing(path) as stream:
        stream.write(text.encode())
        if path.exists():
            shutil.copymode(path, stream.name)
    return True

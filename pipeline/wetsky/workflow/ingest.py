"""Check files, copy them into a season's raw folder, and add the season to the workflow.

They may be given alone, in folders, or in archives.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

from wetsky.errors import (
    PassingFileError,
    RawFileError,
    UsageError,
    cannot_be_read,
    naming_the_file,
)
from wetsky.formats import archive, atomic
from wetsky.formats.atomic import copy_access, make_folder, partial_name, remove_tree
from wetsky.formats.rpg_header import without_totals
from wetsky.formats.text.decode import Contents
from wetsky.kinds import registry
from wetsky.kinds.base.protocol import Inspection
from wetsky.kinds.base.settings import Season
from wetsky.soundings.read import sounding_format
from wetsky.store.intermediates import locked
from wetsky.store.raw_file import file_digest, read_header
from wetsky.workflow import edit
from wetsky.workflow.file import Workflow, check_season_name
from wetsky.workflow.find import find
from wetsky.workflow.inspect import inspect

_BLOCK_BYTES = 2**20
_PARTIALS = f".{'[0-9a-f]' * 8}*{atomic.PARTIAL_SUFFIX}"


@dataclass(frozen=True)
class _Offered:
    """A file that `ingest` is given."""

    shown: Path  # as the user knows it; for a file in an archive, the archive and the name in it
    path: Path  # where it can be read
    place: Path  # in the season's folder


@dataclass
class Ingested:
    """What became of the files, each under the path that the user knows."""

    folder: Path
    instrument: str = ""
    taken: dict[Path, Inspection] = field(default_factory=dict)
    grown: list[Path] = field(default_factory=list)  # those taken that extend a log of the season
    present: list[Path] = field(default_factory=list)  # the season has these contents already
    refused: dict[Path, str] = field(default_factory=dict)
    companions: list[Path] = field(default_factory=list)  # the instrument's other files
    n_hidden: int = 0
    n_superseded: int = 0
    workflow_changed: bool = False


def ingest(
    workflow_path: Path,
    name: str,
    given: Sequence[Path],
    keys: dict[str, Any],
    progress: Callable[[str, int, int], None],
) -> Ingested:
    """Copy the usable files among `given` into the season, and set its `keys`."""
    check_season_name(name)
    raw_folder = workflow_path.absolute().parent.resolve() / "raw"
    done = Ingested(raw_folder / name)
    with _gathered(given, raw_folder, done) as files:
        if not files:
            return done
        keys = _season_keys(workflow_path, name, keys, [file.path for file in files])
        workflow = edit.with_season(workflow_path, name, keys)[1]
        done.instrument = workflow.seasons[name].instrument
        if done.folder.is_relative_to(workflow.products):
            raise UsageError(
                f"{workflow_path}: products: must not hold raw data, as it would {done.folder}"
            )
        make_folder(raw_folder)
        with locked(raw_folder / ".ingest.lock"):
            leftovers = [*raw_folder.glob(_PARTIALS), *done.folder.rglob(_PARTIALS)]
            for leftover in filter(atomic.is_abandoned, leftovers):
                remove_tree(leftover)
            holdings = _Holdings(workflow, name)
            for index, file in enumerate(files):
                progress("check and copy", index, len(files))
                try:
                    _take(file, workflow.seasons[name], holdings, done)
                except RawFileError as error:
                    if registry.kind_of(workflow.seasons[name]).is_companion(file.place):
                        done.companions.append(file.shown)
                    else:
                        done.refused[file.shown] = error.reason
            if done.taken or done.present:
                new_text = partial(_workflow_text, workflow_path, name, keys)
                done.workflow_changed = edit.rewrite(workflow_path, new_text)
    return done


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
        self.digests: set[str] = set()
        self._undigested: dict[int, list[Path]] = {}  # by size
        for path in map(Path, find(workflow, patterns).paths.values()):
            with suppress(OSError):
                if path.is_file():
                    self._undigested.setdefault(path.stat().st_size, []).append(path)

    def has(self, digest: str, size_bytes: int) -> bool:
        for path in self._undigested.pop(size_bytes, []):
            with suppress(OSError):  # no fault of the new file's
                self.digests.add(file_digest(path))
        return digest in self.digests


def _take(source: _Offered, season: Season, holdings: _Holdings, done: Ingested) -> None:
    path, target = source.path, done.folder / source.place
    is_log = registry.kind_of(season).files_may_grow
    with naming_the_file(path):
        if not path.is_file():
            raise RawFileError(path, "not a regular file")
        before = path.stat()
        header = read_header(path, before.st_size)
        digest = file_digest(path, before.st_size, header)
        may_extend = is_log and target.is_file() and not target.is_symlink()
        is_shorter = may_extend and before.st_size and _begins_with(target, path)
        if is_shorter or holdings.has(digest, before.st_size):
            done.present.append(source.shown)
            return
        has_grown = may_extend and _begins_with(path, target)
        if not has_grown and (os.path.lexists(target) or any(map(Path.is_file, target.parents))):
            raise _name_taken(source)
        if sounding_format(path):
            raise RawFileError(path, "a radiosonde file; name it under the season's `soundings`")
        inspection = inspect(path, season)

    make_folder(target.parent)
    try:
        with atomic.replacing(target, overwrite=has_grown) as copy:
            # A live log is taken as far as it went when it was checked.
            copy.write(header)
            for start in range(len(header), before.st_size, _BLOCK_BYTES):
                copy.write(_read(path, start, min(_BLOCK_BYTES, before.st_size - start)))
            copy.flush()
            copied = Path(copy.name)
            if file_digest(copied) != digest or (has_grown and not _begins_with(copied, target)):
                raise PassingFileError(path, "changed while it was being copied")
            if has_grown:
                copy_access(target, copied)
            os.utime(copied, ns=(before.st_atime_ns, before.st_mtime_ns))
    except FileExistsError:  # another ingest was quicker
        if file_digest(target) != digest:
            raise _name_taken(source) from None
    atomic.sync_folder(target.parent)
    holdings.digests.add(digest)
    done.taken[source.shown] = inspection
    if has_grown:
        done.grown.append(source.shown)


def _read(path: Path, start: int, count: int) -> bytes:
    with naming_the_file(path), path.open("rb") as file:
        file.seek(start)
        return file.read(count)


def _begins_with(whole: Path, start: Path) -> bool:
    """Whether one file holds all of another, and perhaps more after it, once decompressed."""
    with (
        suppress(RawFileError),
        closing(Contents(whole).pieces(_BLOCK_BYTES, _BLOCK_BYTES)) as longer,
        closing(Contents(start).pieces(_BLOCK_BYTES, _BLOCK_BYTES)) as shorter,
    ):
        settled = (chain(map(without_totals, islice(each, 1)), each) for each in (longer, shorter))
        pairs = zip_longest(*settled, fillvalue=b"")
        return all(piece.startswith(beginning) for piece, beginning in pairs)
    return False


def _name_taken(source: _Offered) -> RawFileError:
    cause = f"the season has other contents under the name {source.place}"
    return RawFileError(source.path, f"{cause}; rename this file, or remove that one")


def _workflow_text(workflow_path: Path, name: str, keys: dict[str, Any]) -> str:
    """From the file as it is now, since it may have been edited during a long copy."""
    text, workflow = edit.with_season(workflow_path, name, keys)
    patterns, ours = workflow.seasons[name].files, edit.raw_pattern(name)
    if set(find(workflow, [ours]).paths.values()) - set(find(workflow, patterns).paths.values()):
        return edit.with_season(workflow_path, name, keys | {"files": [*patterns, ours]})[0]
    return text


@contextmanager
def _gathered(given: Sequence[Path], raw_folder: Path, done: Ingested) -> Iterator[list[_Offered]]:
    """Archives are unpacked in `raw_folder`, which has room, and stay until the block ends."""
    files, scratch = [], raw_folder / partial_name()
    try:
        for number, (path, place) in enumerate(list(_candidates(given, done))):
            if archive.is_hidden(place):
                done.n_hidden += 1
            elif _is_archive(path):
                make_folder(scratch)
                files += _unpacked(path, place, scratch / str(number), done)
            else:
                files.append(_Offered(path, path, place))
        yield files
    finally:
        remove_tree(scratch)


def _is_archive(path: Path) -> bool:
    with suppress(OSError):  # reading it as a plain file will say what is wrong
        return path.is_file() and archive.is_archive(path)
    return False


def _unpacked(path: Path, place: Path, scratch: Path, done: Ingested) -> list[_Offered]:
    try:
        unpacked = archive.unpack(path, scratch)
    except RawFileError as error:
        done.refused[path] = error.reason
    except OSError as error:
        done.refused[path] = f"cannot be unpacked: {error.strerror}"
    else:
        done.refused |= {Path(f"{path}/{name}"): why for name, why in unpacked.refused.items()}
        done.n_hidden += unpacked.n_hidden
        done.n_superseded += unpacked.n_superseded
        if not (unpacked.files or unpacked.refused):
            done.refused[path] = "the archive holds no file but hidden ones"
        folder = place.with_name(archive.folder_name(place.name))
        return [_Offered(path / name, file, folder / name) for name, file in unpacked.files.items()]
    remove_tree(scratch)
    return []


def _candidates(given: Sequence[Path], done: Ingested) -> Iterator[tuple[Path, Path]]:
    """Each file, and its place in the season's folder. A folder's own folders are kept."""

    def refuse(error: OSError) -> None:
        done.refused[Path(error.filename)] = f"this folder {cannot_be_read(error)}"

    for source in given:
        if source.is_dir():
            inside, seen = [], set()
            # Through links too, but each folder once.
            for top, folders, names in os.walk(source, onerror=refuse, followlinks=True):
                seen.add(os.path.realpath(top))
                unseen = (name for name in folders if os.path.realpath(Path(top, name)) not in seen)
                folders[:] = [name for name in unseen if name != "lost+found"]
                inside += [Path(top, name) for name in names]
            yield from ((path, path.relative_to(source)) for path in sorted(inside))
        elif source.exists():
            yield source, Path(source.name)
        else:
            raise UsageError(f"{source}: no such file or folder")

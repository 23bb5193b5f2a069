"""A workflow's raw files: their digests, and those that cannot be read just now.

Only a file that may have changed is opened. One that cannot be read is left out of this build, and
tried again by the next: a step that meets a passing failure stores no result, only a note. A plan
then holds the file as unreadable, which changes the keys of all that follows from it. Every build
begins by taking the notes away, so no result from part of the data can stand in for one from all.
"""

import os
import time
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from wetsky.errors import PassingFileError, cannot_be_read
from wetsky.formats.hdf5_header import is_hdf5, is_locked
from wetsky.store.code_digest import parsed_modules
from wetsky.store.intermediates import DamagedIntermediateError, StalePlanError, Store
from wetsky.store.making import make_batch
from wetsky.store.raw_file import RawFile, Stamp, file_digest, read_header, stamp_of
from wetsky.store.step import ReadingStep, Step, walk
from wetsky.workflow.find import Matches

DIGESTS_KEY = "digests"
PARSED_CODE_KEY = "parsed-code"
# A change within one tick of a file system's clock would leave the change time as it was.
_TICK_NS, _COARSE_TICK_NS = 20_000_000, 2_000_000_000
_BEING_WRITTEN = "a program is still writing it"
_last_tried: dict[Path, str] = {}  # the digest that each file had when this process last planned

_Digests = dict[str, list[Stamp | str]]  # a stamp and a digest, by path


class InputFiles:
    """Digests of raw files, remembered from run to run under each file's stamp, and of code.

    Without `trust_stamps` nothing remembered is used, and every file is read.
    """

    def __init__(self, store: Store, workers: int = 1, *, trust_stamps: bool = True) -> None:
        self.store, self._workers, self._trust_stamps = store, workers, trust_stamps
        self._before: _Digests = store.remember(DIGESTS_KEY, {}) if trust_stamps else {}
        self._now: _Digests = {}
        self._parsed_before = store.remember(PARSED_CODE_KEY, {})
        parsed_modules.update(self._parsed_before)

    def raw_files(self, matches: Matches) -> dict[str, RawFile]:
        """By name. A folder that cannot be listed counts as a file that cannot be read."""
        files = {name: self._recall(name, path, matches) for name, path in matches.paths.items()}
        files |= self._digest([raw for raw in files.values() if not raw.digest])
        unread = self.store.unread_digests() if self._trust_stamps else set()
        for name, raw in files.items():
            if not raw.unreadable:
                self._now[matches.paths[name]] = [raw.stamp, raw.digest]
            if raw.digest in unread and (reason := self.store.why_unread(raw.digest)):
                files[name] = replace(raw, unreadable=f"{reason} (the next run tries it again)")
        return files

    def save(self) -> None:
        if self._now != self._before:
            self.store.put(DIGESTS_KEY, self._now)
        if parsed_modules != self._parsed_before:
            self.store.put(PARSED_CODE_KEY, parsed_modules)

    def _recall(self, name: str, path: str, matches: Matches) -> RawFile:
        if path in matches.unlisted:
            return _unreadable(name, path, matches.unlisted[path])
        try:
            stamp = stamp_of(os.stat(path))  # noqa: PTH116
        except OSError as error:
            return _unreadable(name, path, cannot_be_read(error))
        known_stamp, digest = self._now.get(path) or self._before.get(path) or [[], ""]
        return RawFile(name, path, stamp, str(digest) if known_stamp == stamp else "")

    def _digest(self, files: list[RawFile]) -> dict[str, RawFile]:
        if not files:
            return {}
        _outwait_tick(max(raw.stamp[2] for raw in files))
        pool = ThreadPoolExecutor(self._workers)
        try:
            return {raw.name: raw for raw in pool.map(_digested, files)}
        finally:
            pool.shutdown(cancel_futures=True)


def _outwait_tick(changed_ns: int) -> None:
    tick_ns = _TICK_NS if changed_ns % 1_000_000_000 else _COARSE_TICK_NS
    time.sleep(min(max(changed_ns + tick_ns - time.time_ns(), 0), tick_ns) / 1e9)


def _digested(raw: RawFile) -> RawFile:
    try:
        header = read_header(raw.path, raw.size_bytes)
        return replace(raw, digest=file_digest(raw.path, raw.size_bytes, header), header=header)
    except FileNotFoundError:
        raise StalePlanError(f"{raw.name} vanished during the run") from None
    except OSError as error:
        return _unreadable(raw.name, raw.path, cannot_be_read(error))


def _unreadable(name: str, path: str | Path, reason: str) -> RawFile:
    """Its contents are unknown, so the reason stands in for their digest."""
    return RawFile(name, path, [0, 0, 0, 0], reason, unreadable=reason)


def try_newest(steps: Sequence[Step[Any]], store: Store) -> None:
    """Try a season's new files, latest first, until one reads.

    A writer may hold tonight's file every night. To find that out now saves a second plan, which
    the `luigi` command cannot make. Text logs are read beside their writers, and need no trial.
    """
    readings = [step for step in steps if isinstance(step, ReadingStep)]
    for step in sorted(readings, key=lambda step: step.raw.stamp[1], reverse=True):
        raw = step.raw
        # A file may read well at each instant, and yet change under every plan.
        keeps_changing = _last_tried.get(raw.path, raw.digest) != raw.digest
        _last_tried[raw.path] = raw.digest
        if store.has(step.key):
            return
        try:
            if step.may_grow and not is_hdf5(raw.path):
                return
            if keeps_changing and is_locked(raw.path):
                raise PassingFileError(raw.path, _BEING_WRITTEN)
            step.make(store)
            return
        except PassingFileError as error:
            store.note_unread(raw.digest, error.reason)
        except StalePlanError:
            store.note_unread(raw.digest, _BEING_WRITTEN)
        except Exception:
            return  # its own task will report this


def try_again(root: Step[Any], digests: Collection[str], store: Store) -> set[str]:
    """Read again those of the files that the plan is known to need. Gives all that are unread."""
    if digests:
        with suppress(DamagedIntermediateError):  # the build will meet it too, and mend it
            unmade = walk(root, store, unmade_only=True)
            steps = [s for s in unmade if isinstance(s, ReadingStep) and s.raw.digest in digests]
            make_batch([step for step in steps if not step.raw.unreadable], store)
    return store.unread_digests()

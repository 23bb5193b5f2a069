"""Digest a workflow's raw files, opening only those that may have changed."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from pathlib import Path

from wetsky.store.code_digest import parsed_modules
from wetsky.store.intermediates import StalePlanError, Store
from wetsky.store.raw_file import RawFile, Stamp, cannot_be_read, file_digest, stamp_of
from wetsky.workflow.find import Matches

DIGESTS_KEY = "digests"
PARSED_CODE_KEY = "parsed-code"
# A change within one tick of a file system's clock would leave the change time as it was.
_TICK_NS, _COARSE_TICK_NS = 20_000_000, 2_000_000_000
_FILES_FOR_A_THREAD = 16  # at a time: handing a thread one small file costs more than its digest


class InputFiles:
    """Digests of raw files, remembered from run to run under each file's stamp, and of code.

    Without `trust_stamps` nothing remembered is used, and every file is read.
    """

    def __init__(self, store: Store, workers: int = 1, *, trust_stamps: bool = True) -> None:
        self.store, self._workers, self._trust_stamps = store, workers, trust_stamps
        self._before: dict[str, list[Stamp | str]] = (
            store.remember(DIGESTS_KEY, {}) if trust_stamps else {}
        )
        self._now: dict[str, list[Stamp | str]] = {}
        self._parsed_before = store.remember(PARSED_CODE_KEY, {})
        parsed_modules.update(self._parsed_before)

    def raw_files(self, matches: Matches) -> dict[str, RawFile]:
        """By name. A folder that cannot be listed counts as a file that cannot be read."""
        files = {
            name: _unreadable(name, path, matches.unlisted[path])
            if path in matches.unlisted
            else self._recall(name, path)
            for name, path in matches.paths.items()
        }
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

    def _recall(self, name: str, path: str) -> RawFile:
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
        size = min(_FILES_FOR_A_THREAD, len(files) // self._workers or 1)
        groups = [files[start : start + size] for start in range(0, len(files), size)]
        pool = ThreadPoolExecutor(self._workers)
        try:
            digested = pool.map(lambda group: list(map(_digested, group)), groups)
            return {raw.name: raw for raw in chain.from_iterable(digested)}
        finally:
            pool.shutdown(cancel_futures=True)


def _outwait_tick(changed_ns: int) -> None:
    tick_ns = _TICK_NS if changed_ns % 1_000_000_000 else _COARSE_TICK_NS
    time.sleep(min(max(changed_ns + tick_ns - time.time_ns(), 0), tick_ns) / 1e9)


def _digested(raw: RawFile) -> RawFile:
    try:
        return RawFile(raw.name, raw.path, raw.stamp, file_digest(raw.path, raw.size_bytes))
    except FileNotFoundError:
        raise StalePlanError(f"{raw.name} vanished during the run") from None
    except OSError as error:
        return _unreadable(raw.name, raw.path, cannot_be_read(error))


def _unreadable(name: str, path: str | Path, reason: str) -> RawFile:
    """Its contents are unknown, so the reason stands in for their digest."""
    return RawFile(name, path, [0, 0, 0, 0], reason, unreadable=reason)

"""A raw file as it stood when the build was planned."""

import os
import stat
from dataclasses import dataclass
from pathlib import Path

import xxhash

from wetsky.formats.rpg_header import MAX_HEADER_BYTES, header_of, without_totals
from wetsky.store.intermediates import StalePlanError

# Size, modification time, change time and inode. No program can put the change time back.
Stamp = list[int]
_BLOCK_BYTES = 2**18  # fits a processor's cache


@dataclass(frozen=True)
class Rejected:
    """The result of a step whose raw file cannot be used, as its contents prove."""

    reason: str


@dataclass(frozen=True)
class RawFile:
    name: str  # as products show it: never an absolute path
    location: str | Path
    stamp: Stamp
    digest: str
    unreadable: str = ""  # why it cannot be read just now; part of a step's key
    header: bytes = b""  # as it was digested, if it is of the kind that a logger rewrites

    @property
    def path(self) -> Path:
        """Made when asked for, as most files of a long season are never opened."""
        return Path(self.location)

    @property
    def size_bytes(self) -> int:
        return self.stamp[0]

    def check_unchanged(self, *, may_grow: bool) -> None:
        """A logger may add to its log at any time, and the part that was planned still stands."""
        if self.unreadable:
            return
        try:
            now = stamp_of(os.stat(self.location))  # noqa: PTH116
            if now == self.stamp or (may_grow and now[0] >= self.size_bytes and self._stands()):
                return
        except FileNotFoundError:
            raise StalePlanError(f"{self.name} vanished during the run") from None
        raise StalePlanError(f"{self.name} changed during the run")

    def _stands(self) -> bool:
        header = without_totals(read_header(self.path, self.size_bytes))
        return header.startswith(without_totals(self.header)) and (
            file_digest(self.path, self.size_bytes, self.header) == self.digest
        )


def stamp_of(status: os.stat_result) -> Stamp:
    if not stat.S_ISREG(status.st_mode):
        raise OSError(0, "not a regular file")
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def read_header(path: Path, size_bytes: int) -> bytes:
    """The start of a file, if it is one whose logger rewrites that as it grows."""
    with path.open("rb", buffering=0) as file:
        return header_of(file.read(min(size_bytes, MAX_HEADER_BYTES)))


def file_digest(path: Path, size_bytes: int | None = None, header: bytes = b"") -> str:
    """XXH3-128 of a file, or of its first bytes, as they were when they began with `header`."""
    digest = xxhash.xxh3_128(header)
    with path.open("rb", buffering=0) as file:
        left = os.fstat(file.fileno()).st_size if size_bytes is None else size_bytes
        left -= file.seek(len(header))
        while left and (block := file.read(min(left, _BLOCK_BYTES))):
            digest.update(block)
            left -= len(block)
    return digest.hexdigest()

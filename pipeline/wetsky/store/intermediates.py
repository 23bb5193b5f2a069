"""The folder of intermediates, each under its content key, and the locks that guard it."""

import fcntl
import os
import secrets
import shutil
import struct
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

import xxhash

from wetsky.errors import WetskyError
from wetsky.formats.atomic import replacing
from wetsky.formats.manifest import json_bytes, read_versioned
from wetsky.store import record

FORMAT_VERSION = 1
_PREAMBLE = struct.Struct("<6sH16s")  # magic, format version, checksum
_MAGIC = b"wetsky"


class StalePlanError(WetskyError):
    """Something that the plan relied on has changed. Planning again may mend it."""


class DamagedIntermediateError(StalePlanError):
    pass


class Store:
    """It lies beside the products, so that a finished build can be renamed into place."""

    def __init__(self, products: Path) -> None:
        self.folder = products.parent / ".wetsky" / products.name
        self.scratch = self.folder / "scratch"
        self.locks = self.folder / "locks"
        self.outputs = self.folder / "outputs"  # of the Luigi tasks, as plain files
        self.run_log = self.folder / "run.log"
        self._steps = str(self.folder / "steps")
        self._description = self.folder / "store.json"
        self.identity = self._read_identity()

    def _read_identity(self) -> str:
        """What tells this folder's tasks from another's on a shared scheduler."""
        return str((read_versioned(self._description, FORMAT_VERSION) or {}).get("identity", ""))

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Hold the store for a build. Builds may share it; cleaning may not."""
        for folder in (self.scratch, self.locks):
            folder.mkdir(parents=True, exist_ok=True)
        with self.alone() as alone:
            if alone:
                self.empty_scratch()
        with _flock(self.folder / "use.lock", fcntl.LOCK_SH):
            with self.lock("identity"):
                self.identity = self._read_identity()
                if not self.identity:
                    self.identity = secrets.token_hex(8)
                    with replacing(self._description, scratch=self.scratch) as stream:
                        description = {"format_version": FORMAT_VERSION, "identity": self.identity}
                        stream.write(json_bytes(description))
            yield

    def alone(self) -> AbstractContextManager[bool]:
        """Keep builds out, and yield True, unless one is running already."""
        return _flock(self.folder / "use.lock", fcntl.LOCK_EX | fcntl.LOCK_NB)

    def lock(self, name: str) -> AbstractContextManager[bool]:
        return exclusive(self.locks / name)

    def is_locked(self, name: str) -> bool:
        with _flock(self.locks / name, fcntl.LOCK_EX | fcntl.LOCK_NB) as held:
            return not held

    def empty_scratch(self) -> None:
        """Remove what killed builds left half written."""
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir(exist_ok=True)

    def path(self, key: str) -> Path:
        return Path(f"{self._steps}/{key[:2]}/{key}")

    def has(self, key: str) -> bool:
        return os.access(f"{self._steps}/{key[:2]}/{key}", os.F_OK)

    def keys(self) -> list[str]:
        return [path.name for path in Path(self._steps).glob("*/*")]

    def put(self, key: str, value: object) -> None:
        self._write(key, record.encode(value))

    def put_by_content(self, value: object) -> str:
        """Store a value under the digest of its own bytes, and return that."""
        body = record.encode(value)
        key = xxhash.xxh3_128_hexdigest(body)
        if not self.has(key):
            self._write(key, body)
        return key

    def get(self, key: str) -> Any:
        return record.decode(self._checked_body(key))

    def remember(self, key: str, otherwise: Any) -> Any:
        """A note that only saves time, so that its loss is no fault."""
        with suppress(DamagedIntermediateError):
            return self.get(key)
        return otherwise

    def drop_damaged(self) -> int:
        """Check every intermediate, remove the damaged ones, and count them."""
        damaged = []
        for key in self.keys():
            try:
                self._checked_body(key)
            except DamagedIntermediateError:
                damaged.append(key)
                self.path(key).unlink(missing_ok=True)
        return len(damaged)

    def _write(self, key: str, body: bytes) -> None:
        path = self.path(key)
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)
        # Syncing would cost more than reducing a file, and the checksum finds what a power cut did.
        with replacing(path, sync=False, scratch=self.scratch) as stream:
            stream.write(_preamble(key, body))
            stream.write(body)

    def _checked_body(self, key: str) -> memoryview:
        try:
            contents = memoryview(self.path(key).read_bytes())
        except FileNotFoundError:
            raise DamagedIntermediateError(
                f"{self.path(key)}: an intermediate is missing"
            ) from None
        body = contents[_PREAMBLE.size :]
        if contents[: _PREAMBLE.size] != _preamble(key, body):
            raise DamagedIntermediateError(f"{self.path(key)}: an intermediate is damaged")
        return body


def _preamble(key: str, body: bytes | memoryview) -> bytes:
    seed = xxhash.xxh3_64_intdigest(key.encode())
    return _PREAMBLE.pack(_MAGIC, FORMAT_VERSION, xxhash.xxh3_128_digest(body, seed))


def exclusive(path: Path) -> AbstractContextManager[bool]:
    """Wait for a lock file, and hold it."""
    return _flock(path, fcntl.LOCK_EX)


@contextmanager
def _flock(path: Path, how: int) -> Iterator[bool]:
    """The kernel lets go of this lock however its holder dies, so none is ever left stale."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.flock(descriptor, how)
            held = True
        except BlockingIOError:
            held = False
        yield held
    finally:
        os.close(descriptor)

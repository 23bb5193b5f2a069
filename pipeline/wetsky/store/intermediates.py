"""The folder of intermediates, each under its content key. Runs and users may share it."""

import errno
import fcntl
import os
import secrets
import stat
import struct
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import xxhash

from wetsky.errors import WetskyError
from wetsky.formats import atomic
from wetsky.formats.atomic import make_folder, names_in, partial_name, set_access
from wetsky.formats.manifest import json_bytes, read_versioned
from wetsky.store import record

FORMAT_VERSION = 1
_PREAMBLE = struct.Struct("<6sH16s")  # magic, format version, checksum
_MAGIC = b"wetsky"


class StalePlanError(WetskyError):
    """Something that the plan relied on has changed. Planning again may mend it."""


class DamagedIntermediateError(StalePlanError):
    """An intermediate fails its checksum."""


class MissingIntermediateError(DamagedIntermediateError):
    """An intermediate is not there, or NFS does not show it yet."""


class Store:
    """A workflow's intermediates. They lie beside the products, so a build can move into place.

    A key always stands for the same bytes, and each file appears whole. So two writers cannot
    disagree, whether or not locks work.
    """

    def __init__(self, products: Path) -> None:
        self.folder = products.parent / ".wetsky" / products.name
        self.scratch = self.folder / "scratch"
        self.staging = self.scratch / "products"  # a folder for each build about to be published
        self.locks = self.folder / "locks"
        self.outputs = self.folder / "outputs"  # of the Luigi tasks, as plain files
        self.run_log = self.folder / "run.log"
        self._unread = self.folder / "unread"
        self._steps = str(self.folder / "steps")
        self._description = self.folder / "store.json"
        self._shared_access: os.stat_result | None = None  # the folder's, if others write too
        self.identity = self._read_identity()

    def _read_identity(self) -> str:
        """What tells this folder's tasks from another's on a shared scheduler."""
        return str((read_versioned(self._description, FORMAT_VERSION) or {}).get("identity", ""))

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Make the store ready for a build, and keep `clean` away where locks work."""
        make_folder(self.folder)
        present = names_in(self.folder)
        status = self.folder.stat()
        is_shared = status.st_mode & stat.S_IWGRP or (os.geteuid() == 0 and status.st_uid != 0)
        self._shared_access = status if is_shared else None
        for folder in (self.scratch, self.staging, self.locks, self.outputs, self._unread):
            self._make_folder(folder)
        self._make_folder(Path(self._steps))
        if self._shared_access and self.run_log.name not in present:
            self.run_log.touch()
            self._share(self.run_log)
        self.empty_scratch()
        with locked(self.folder / "use.lock", shared=True):
            self.identity = self.identity or self._read_identity() or self._new_identity()
            yield

    def _new_identity(self) -> str:
        """Of machines that start together, the first to write decides."""
        identity = secrets.token_hex(8)
        contents = json_bytes({"format_version": FORMAT_VERSION, "identity": identity})
        with suppress(FileExistsError):
            self._write_file(self._description, contents, overwrite=False)
            return identity
        names_in(self.folder)
        if theirs := self._read_identity():
            return theirs
        self._write_file(self._description, contents)  # it was damaged
        return identity

    def alone(self) -> AbstractContextManager[bool]:
        """Keep builds out, and yield True, unless one is known to be running."""
        return locked(self.folder / "use.lock", wait=False)

    def lock(self, name: str) -> AbstractContextManager[bool]:
        return locked(self.locks / name)

    def abandoned(self) -> list[Path]:
        """What killed builds left half written."""
        found = (top / name for top in (self.scratch, self.staging) for name in names_in(top))
        return [path for path in found if path != self.staging and atomic.is_abandoned(path)]

    def empty_scratch(self) -> None:
        for path in self.abandoned():
            # Renamed first, so that a writer wrongly taken for dead loses all its work, not part.
            with suppress(OSError):
                atomic.remove_tree(path.rename(path.with_name(partial_name())))

    def holds(self, file: object) -> bool:
        """Whether a file that an error names is one of the store's."""
        return str(file).startswith(f"{self.folder}{os.sep}")

    def path(self, key: str) -> Path:
        return Path(f"{self._steps}/{key[:2]}/{key}")

    def has(self, key: str) -> bool:
        return os.access(f"{self._steps}/{key[:2]}/{key}", os.F_OK)

    def keys(self) -> list[str]:
        steps = Path(self._steps)
        return [key for start in names_in(steps) for key in names_in(steps / start)]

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
        if (contents := self._contents(key)) is None:  # look again, past NFS's cache
            names_in(Path(self._steps))
            names_in(self.path(key).parent)
            contents = self._contents(key)
        if contents is None:
            raise MissingIntermediateError(f"{self.path(key)}: an intermediate is missing")
        if not _is_intact(key, contents):
            raise DamagedIntermediateError(f"{self.path(key)}: an intermediate is damaged")
        return record.decode(memoryview(contents)[_PREAMBLE.size :])

    def remember(self, key: str, otherwise: Any) -> Any:
        """A note whose loss is no fault."""
        with suppress(DamagedIntermediateError):
            return self.get(key)
        return otherwise

    def put_output(self, path: Path, contents: bytes) -> None:
        """Write a task's output under `outputs`. It has no checksum, so it is synced."""
        self._make_folder(path.parent)
        self._write_file(path, contents, sync=True)

    def note_unread(self, file_digest: str, reason: str) -> None:
        """Note that a raw file could not be read just now. The next build tries it again."""
        self._write_file(self._unread / file_digest, reason.encode(errors="backslashreplace"))

    def why_unread(self, file_digest: str) -> str:
        with suppress(FileNotFoundError, IsADirectoryError):
            return (self._unread / file_digest).read_bytes().decode(errors="replace")
        return ""

    def unread_digests(self) -> set[str]:
        return set(names_in(self._unread))

    def forget_unread(self) -> set[str]:
        """Remove the notes of files that could not be read, and return those files' digests."""
        for file_digest in (digests := self.unread_digests()):
            (self._unread / file_digest).unlink(missing_ok=True)
        return digests

    def drop_damaged(self) -> int:
        """Check every intermediate, remove the damaged ones, and count them."""
        n_dropped = 0
        for key in self.keys():
            if (contents := self._contents(key)) is not None and not _is_intact(key, contents):
                n_dropped += 1
                self.path(key).unlink(missing_ok=True)
        return n_dropped

    def _write(self, key: str, body: bytes) -> None:
        path = self.path(key)
        if not path.parent.is_dir():
            self._make_folder(path.parent)
        # Syncing would cost more than reducing a file, and the checksum finds what a power cut did.
        self._write_file(path, _preamble(key, body), body)

    def _write_file(
        self, path: Path, *pieces: bytes, sync: bool = False, overwrite: bool = True
    ) -> None:
        partial = self.scratch / partial_name()
        try:
            with atomic.replacing(path, sync=sync, partial=partial, overwrite=overwrite) as stream:
                stream.writelines(pieces)
                self._share(partial)
        except FileNotFoundError:
            raise StalePlanError(f"{self.folder} was emptied during the run") from None

    def _make_folder(self, folder: Path) -> None:
        if make_folder(folder) and (like := self._shared_access):
            set_access(folder, like.st_mode, like)

    def _share(self, file: Path) -> None:
        """Neither a member's umask nor a run by root shuts anyone out of the store."""
        if like := self._shared_access:
            set_access(file, like.st_mode & 0o666, like)

    def _contents(self, key: str) -> bytes | None:
        try:
            with open(f"{self._steps}/{key[:2]}/{key}", "rb", buffering=0) as file:  # noqa: PTH123
                return file.readall()
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ESTALE):
                raise
            return None


def _is_intact(key: str, contents: bytes) -> bool:
    return contents.startswith(_preamble(key, memoryview(contents)[_PREAMBLE.size :]))


def _preamble(key: str, body: bytes | memoryview) -> bytes:
    seed = xxhash.xxh3_64_intdigest(key.encode())
    return _PREAMBLE.pack(_MAGIC, FORMAT_VERSION, xxhash.xxh3_128_digest(body, seed))


@contextmanager
def locked(path: Path, *, shared: bool = False, wait: bool = True) -> Iterator[bool]:
    """Hold a lock file if the file system allows. Yields False only if it is known to be taken.

    Locks save two runs from doing the same work, and no result rests on them: on cluster file
    systems they may hold on one node only, or be refused. The kernel lets go of a lock however its
    holder dies, so none is ever left stale.
    """
    how = (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB)
    with ExitStack() as held:
        is_free = True
        try:
            descriptor = _open_lock(path)
            held.callback(os.close, descriptor)
            fcntl.flock(descriptor, how)
        except OSError as error:
            is_free = not isinstance(error, BlockingIOError)
        yield is_free


def _open_lock(path: Path) -> int:
    with suppress(PermissionError):
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    return os.open(path, os.O_RDONLY)  # a colleague's, which still serves on a local disk

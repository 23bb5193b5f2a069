"""Files that appear whole or not at all and keep their permissions, on cluster file systems too."""

import errno
import os
import re
import secrets
import socket
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

import xxhash

PARTIAL_SUFFIX = ".partial"
_WRITER = re.compile(r"\.(?P<machine>[0-9a-f]{8})-(?P<pid>\d{1,9})-[0-9a-f]+\.")
# Another machine's processes cannot be seen, but none takes a day over one write.
_ABANDONED_AFTER_S = 86_400
# Any other error from fsync means only that the file system does not offer it.
_DATA_LOST = (errno.EIO, errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ESTALE)
_ACCESS_LISTS = ("system.posix_acl_access", "system.posix_acl_default", "system.nfs4_acl")


def partial_name(suffix: str = PARTIAL_SUFFIX) -> str:
    """A hidden name for unfinished work. It tells the writer, so that cleaning needs no lock."""
    return f".{_machine()}-{os.getpid()}-{secrets.token_hex(6)}{suffix}"


def is_abandoned(path: Path) -> bool:
    """Whether the process that named this with `partial_name` has ended."""
    if not (writer := _WRITER.match(path.name)):
        return True
    try:
        if writer["machine"] == _machine():
            with suppress(PermissionError):  # another user's process, and alive
                os.kill(int(writer["pid"]), 0)
        return time.time() - path.lstat().st_ctime > _ABANDONED_AFTER_S
    except ProcessLookupError:
        return True
    except FileNotFoundError:
        return False


@cache
def _machine() -> str:
    """Containers may share a host's name and not its process numbers."""
    processes = os.path.realpath("/proc/self/ns/pid").rpartition("/")[2]
    return xxhash.xxh32_hexdigest(f"{socket.gethostname()} {processes}".encode())


@contextmanager
def replacing(
    path: Path, *, sync: bool = True, partial: Path | None = None, overwrite: bool = True
) -> Iterator[BinaryIO]:
    """A stream whose contents take the place of `path` if the block succeeds.

    Until then they are in `partial`, by default a hidden file beside `path`. Without `sync` a power
    cut may damage the file, which suits only files that carry a checksum and can be made again.
    Without `overwrite`, a file that is there by then raises FileExistsError.
    """
    partial = partial or path.parent / partial_name()
    try:
        with partial.open("x+b") as stream:
            yield stream
            if sync:
                sync_file(stream)
        if overwrite:
            partial.replace(path)
        else:
            _rename_if_absent(partial, path)
    except BaseException as error:
        remove_tree(partial)
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(partial)):
            # A refused permission is the scratch folder's, if there is one.
            refused_there = isinstance(error, PermissionError) and not error.filename2
            is_apart = partial.parent != path.parent
            error.filename = str(partial.parent if is_apart and refused_there else path)
        raise


def _rename_if_absent(partial: Path, path: Path) -> None:
    try:
        os.link(partial, path)
    except OSError:  # the name is taken, or the file system has no hard links
        if os.path.lexists(path) or path.name in names_in(path.parent):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path)) from None
        partial.rename(path)
    else:
        partial.unlink()


def write_whole(path: Path, contents: bytes) -> None:
    """Replace a file durably, making its folder if need be."""
    make_folder(path.parent)
    with replacing(path) as stream:
        stream.write(contents)


def make_folder(folder: Path) -> bool:
    """Make a folder and those above it. False if it was there, even if NFS still denies that."""
    try:
        folder.mkdir(parents=True)
    except FileExistsError:
        return False
    return True


def names_in(folder: Path) -> list[str]:
    """A folder's entries, or none. Listing it also makes NFS forget which names were absent."""
    try:
        return os.listdir(folder)  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return []


def remove_tree(path: Path) -> None:
    """Remove a file or folder as far as this user may, read-only folders included."""
    with suppress(OSError):
        mode = path.lstat().st_mode
        if not stat.S_ISDIR(mode):
            path.unlink()
            return
        with suppress(PermissionError):
            path.chmod(mode | stat.S_IRWXU)
        for name in names_in(path):
            remove_tree(path / name)
        path.rmdir()


def sync_file(stream: BinaryIO) -> None:
    """Make what was written survive a power cut, where the file system can."""
    stream.flush()
    _sync(stream.fileno())


def sync_folder(folder: Path) -> None:
    """Make the renames inside a folder survive a power cut, where the file system can."""
    with suppress(PermissionError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno in _DATA_LOST:
            raise


def copy_access(model: Path, path: Path) -> None:
    """Give `path` the owner, group, access lists and mode of `model`, if that exists."""
    if not model.exists():
        return
    status = model.stat()
    set_access(path, status.st_mode, status)
    if hasattr(os, "getxattr"):
        for name in _ACCESS_LISTS:
            with suppress(OSError):
                os.setxattr(path, name, os.getxattr(model, name))


def set_access(path: Path, mode: int, like: os.stat_result) -> None:
    """Set a mode and take another file's group, as far as allowed. Root takes its owner too."""
    # SMB and FAT refuse both calls, and a user cannot give a file to a group of others.
    with suppress(OSError):
        os.chown(path, like.st_uid if os.geteuid() == 0 else -1, like.st_gid)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(mode))

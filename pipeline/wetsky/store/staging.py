"""Build the next products folder apart: the new products, and the users' files from the old."""

import os
import shutil
import stat
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from wetsky.formats import manifest
from wetsky.formats.atomic import sync_file, sync_folder
from wetsky.store.access import copy_access
from wetsky.store.step import Products


class CannotCarryError(Exception):
    """A user's file or folder cannot move to the new products folder as it is."""


def folders_of(names: Collection[str]) -> list[str]:
    """The folders that hold these products, outermost first. The top one is "."."""
    return sorted({".", *(str(each) for name in names for each in PurePosixPath(name).parents)})


def stage(products: Products, folder: Path, staged: Path) -> None:
    """Write the products to `staged`, with the group and modes that they have in `folder`."""
    for inner in folders_of(products):
        _make_like(folder / inner if (folder / inner).is_dir() else folder, staged / inner)
    for name, contents in products.items():
        _stage_file(contents, folder / name, staged / name, folder / manifest.NAME)
    for inner in folders_of(products):
        sync_folder(staged / inner)


def _make_like(model: Path, folder: Path) -> None:
    """A folder that stays writable until `restore_modes`."""
    folder.mkdir()
    if model.is_dir():
        copy_access(model, folder)
        with suppress(OSError):
            folder.chmod(folder.stat().st_mode | stat.S_IRWXU)


def _stage_file(contents: bytes, current: Path, staged: Path, model_if_new: Path) -> None:
    """An unchanged product keeps its modification time, for the sake of rsync and make."""
    exists = current.is_file()
    unchanged = exists and current.read_bytes() == contents
    if unchanged and not current.is_symlink():
        with suppress(OSError):
            os.link(current, staged)
            return
    try:
        with staged.open("xb") as stream:
            stream.write(contents)
            sync_file(stream)
    except OSError as error:
        error.filename = error.filename or str(staged)
        raise
    if exists or model_if_new.is_file():
        copy_access(current if exists else model_if_new, staged)
    if unchanged:
        times = current.stat()
        os.utime(staged, ns=(times.st_atime_ns, times.st_mtime_ns))


def carry_over(old: Path, new: Path, ours: Collection[str]) -> None:
    """Give `new` whatever `old` holds besides `ours`. Done twice, it adds what was saved since."""
    our_folders = folders_of(ours)
    try:
        for name, status in _entries(old):
            if name in ours or (stat.S_ISDIR(status.st_mode) and name in our_folders):
                continue
            for above in reversed(PurePosixPath(name).parents):
                if not (new / above).is_dir():  # that of a season which has gone
                    _make_like(old / above, new / above)
            _carry(old / name, new / name, status)
    except PermissionError as error:
        raise CannotCarryError from error


def _carry(path: Path, target: Path, status: os.stat_result) -> None:
    can_remake = os.geteuid() in (0, status.st_uid)  # with the same owner
    if stat.S_ISDIR(status.st_mode):
        if not can_remake:
            raise CannotCarryError
        if not target.is_dir():
            _make_like(path, target)
        return
    if os.path.lexists(target):
        if target.lstat().st_mtime_ns >= status.st_mtime_ns:
            return
        target.unlink()
    try:
        os.link(path, target, follow_symlinks=False)
    except OSError:
        if not can_remake or not (path.is_symlink() or path.is_file()):
            raise CannotCarryError from None
        shutil.copy2(path, target, follow_symlinks=False)
        if not path.is_symlink():
            copy_access(path, target)


def restore_modes(old: Path, new: Path) -> None:
    """Make read-only again the folders that were so."""
    for name, status in [(".", old.stat()), *_entries(old)]:
        if stat.S_ISDIR(status.st_mode) and ~status.st_mode & stat.S_IRWXU:
            with suppress(OSError):
                (new / name).chmod(stat.S_IMODE(status.st_mode))


def _entries(folder: Path, prefix: str = "") -> Iterator[tuple[str, os.stat_result]]:
    """Everything under a folder, each folder before its contents. Links are not followed."""
    for path in list(folder.iterdir()):
        if path.name.startswith(".nfs"):  # NFS's stand-in for a deleted file that is still open
            continue
        status = path.lstat()
        if stat.S_ISDIR(status.st_mode) and os.path.ismount(path):
            raise CannotCarryError
        yield prefix + path.name, status
        if stat.S_ISDIR(status.st_mode):
            yield from _entries(path, f"{prefix}{path.name}/")

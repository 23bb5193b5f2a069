"""Put a finished build in place in one move, so that no reader sees a mix of two.

Nothing here rests on a lock. Each run stages its build in a folder of its own, and looks at what
it displaced before it throws that away.
"""

import ctypes
import errno
import os
import shutil
import stat
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from wetsky.errors import WetskyError
from wetsky.formats import atomic, manifest
from wetsky.formats.atomic import copy_access, names_in, partial_name, remove_tree, sync_folder
from wetsky.formats.manifest import Entry
from wetsky.store.intermediates import StalePlanError, Store
from wetsky.store.step import Products

PUBLISHED_KEY = "published"  # the names of the last build's products
HALF_PUBLISHED_KEY = "half-published"  # and of one that is going in file by file
_SET_ASIDE = "last-good"
# How a rename or a listing fails when another run has just moved the folder.
_FOLDER_MOVED = (errno.ENOENT, errno.EEXIST, errno.ENOTEMPTY, errno.ESTALE)


class _CannotCarryError(Exception):
    """A user's file or folder cannot move to the new products folder as it is."""


def product_faults(folder: Path, expected: Mapping[str, Entry]) -> dict[str, str]:
    """For each product that is not as expected, whether it is "missing" or "changed"."""
    faults = {}
    for name, entry in expected.items():
        try:
            if Entry.of((folder / name).read_bytes()) != entry:
                faults[name] = "changed"
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            faults[name] = "missing"
    return faults


def changed_products(folder: Path, products: Products) -> list[str]:
    """The products that the folder does not hold as they are, with the manifest last."""
    expected = {name: Entry.of(contents) for name, contents in products.items()}
    return sorted(product_faults(folder, expected), key=lambda name: name == manifest.NAME)


def built_names(folder: Path, store: Store) -> set[str]:
    """The files in the folder that a build made, and that the next may therefore replace."""
    names = set(store.remember(HALF_PUBLISHED_KEY, []))
    if published := manifest.read_manifest(folder / manifest.NAME):
        return {*names, *published.products, manifest.NAME}
    # The manifest is lost. If most products are too, a file of such a name may be a user's.
    noted = store.remember(PUBLISHED_KEY, [])
    if 2 * sum((folder / name).is_file() for name in noted) > len(noted):
        names.update(noted)
    return names


def publish(
    products: Products, folder: Path, store: Store, check: Callable[[Path], None] = lambda _: None
) -> None:
    """Replace the folder. Files in it that no build made are carried over.

    `check` raises if a folder holds a build that must not be replaced.
    """
    if os.path.ismount(folder):
        raise WetskyError(f"{folder} is a mount point; set `products` to a folder inside it")
    ours = {*products, *built_names(folder, store)}
    staged = store.staging / partial_name()
    try:
        _stage(products, folder, staged)
        if not folder.exists():
            _check_writable(folder.parent)
            staged.rename(folder)
        else:
            try:
                _replace_folder(staged, folder, ours, store, check)
            except _CannotCarryError:
                check(folder)
                _replace_files(products, staged, folder, ours, store)
        sync_folder(folder.parent)
        store.put(PUBLISHED_KEY, sorted(products))
        store.path(HALF_PUBLISHED_KEY).unlink(missing_ok=True)
    except OSError as error:
        if error.errno in _FOLDER_MOVED:
            raise StalePlanError(f"{folder} changed while it was being replaced") from error
        raise
    finally:
        remove_tree(staged)


def _replace_folder(
    staged: Path, folder: Path, ours: Collection[str], store: Store, check: Callable[[Path], None]
) -> None:
    _check_writable(folder)
    if staged.stat().st_gid != folder.stat().st_gid:  # this user is not in its group
        raise _CannotCarryError
    _carry_over(folder, staged, ours)
    check(folder)
    try:
        _exchange(staged, folder, store)
    except PermissionError as error:  # the folder above is read-only, or sticky
        raise _CannotCarryError from error
    try:
        check(staged)  # another machine may have published in the last moment
        _carry_over(staged, folder, ours)  # and a user may have saved a file
    except (StalePlanError, _CannotCarryError, OSError):
        _exchange(staged, folder, store)
        raise
    _restore_modes(staged, folder)


def _replace_files(
    products: Products, staged: Path, folder: Path, ours: Collection[str], store: Store
) -> None:
    """Leave the folder where it is, for the sake of a colleague's files in it.

    Each product is replaced whole, and the manifest last.
    """
    changed = changed_products(folder, products)
    unwanted = [name for name in ours if name not in products]
    for parent in {(folder / name).parent for name in (*changed, *unwanted)}:
        _check_writable(parent if parent.is_dir() else folder)
    store.put(HALF_PUBLISHED_KEY, sorted(ours))
    for name in unwanted:
        (folder / name).unlink(missing_ok=True)
    for inner in set(_folders_of(unwanted)) - set(_folders_of(products)):
        with suppress(OSError):
            (folder / inner).rmdir()
    for inner in _folders_of(products):
        if not (folder / inner).exists():
            (staged / inner).rename(folder / inner)
    for name in changed:
        if (staged / name).exists():
            (staged / name).replace(folder / name)
    for inner in _folders_of(products):
        sync_folder(folder / inner)
    if changed_products(folder, products):
        raise StalePlanError("another run published at the same time")


def _check_writable(folder: Path) -> None:
    if not os.access(folder, os.W_OK | os.X_OK, effective_ids=True) and folder.exists():
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(folder))


def recover(folder: Path, store: Store) -> None:
    """Undo an exchange that was killed between its two renames."""
    names_in(folder.parent)
    for name in sorted(names_in(store.folder)):
        aside = store.folder / name
        if name.endswith(_SET_ASIDE):
            with suppress(OSError, _CannotCarryError):  # its run may be alive, and quicker
                if not folder.exists():
                    aside.rename(folder)
                elif atomic.is_abandoned(aside):
                    _carry_over(aside, folder, built_names(aside, store))
                    remove_tree(aside)
    names_in(folder)


def _exchange(staged: Path, folder: Path, store: Store) -> None:
    """Swap two folders. Where that cannot be one move (NFS), the products vanish for a moment."""
    if _swap(os.fsencode(staged), os.fsencode(folder)):
        return
    aside = store.folder / partial_name(f".{_SET_ASIDE}")
    folder.rename(aside)
    try:
        staged.rename(folder)
    except BaseException:
        with suppress(OSError):  # if another run has filled the gap, `recover` saves users' files
            aside.rename(folder)
        raise
    aside.rename(staged)


def _swap(first: bytes, second: bytes) -> bool:
    libc = ctypes.CDLL(None, use_errno=True)
    at_cwd, swap = -100, 2
    if hasattr(libc, "renameat2"):  # Linux
        failed = libc.renameat2(at_cwd, first, at_cwd, second, swap)
    elif hasattr(libc, "renamex_np"):  # macOS
        failed = libc.renamex_np(first, second, swap)
    else:
        return False
    code = ctypes.get_errno()
    if failed and code in (*_FOLDER_MOVED, errno.EIO, errno.ENOSPC, errno.EDQUOT):
        raise OSError(code, os.strerror(code), os.fsdecode(second))
    return not failed  # file systems have many ways to say that they cannot


def _folders_of(names: Collection[str]) -> list[str]:
    """The folders that hold these products, outermost first. The top one is "."."""
    folders = {str(each) for name in names for each in PurePosixPath(name).parents}
    return [".", *sorted(folders - {"."})]


def _stage(products: Products, folder: Path, staged: Path) -> None:
    """Write the products to `staged`, with the group and modes that they have in `folder`."""
    for inner in _folders_of(products):
        _make_like(folder / inner if (folder / inner).is_dir() else folder, staged / inner)
    for name, contents in products.items():
        _stage_file(contents, folder / name, staged / name, folder / manifest.NAME)
    for inner in _folders_of(products):
        sync_folder(staged / inner)


def _make_like(model: Path, folder: Path) -> None:
    """A folder that stays writable until `_restore_modes`."""
    folder.mkdir()
    if model.is_dir():
        copy_access(model, folder)
        with suppress(OSError):
            folder.chmod(folder.stat().st_mode | stat.S_IRWXU)


def _stage_file(contents: bytes, current: Path, staged: Path, model_if_new: Path) -> None:
    """An unchanged product keeps its modification time, for the sake of rsync and make."""
    unchanged = current.is_file() and current.read_bytes() == contents
    if unchanged and not current.is_symlink():
        with suppress(OSError):
            os.link(current, staged)
            return
    try:
        with staged.open("xb") as stream:
            stream.write(contents)
            atomic.sync_file(stream)
    except OSError as error:
        error.filename = error.filename or str(staged)
        raise
    copy_access(current if current.is_file() else model_if_new, staged)
    if unchanged:
        times = current.stat()
        os.utime(staged, ns=(times.st_atime_ns, times.st_mtime_ns))


def _carry_over(old: Path, new: Path, ours: Collection[str]) -> None:
    """Give `new` whatever `old` holds besides `ours`. Done twice, it adds what was saved since."""
    our_folders = _folders_of(ours)
    try:
        for name, status in _entries(old):
            if name in ours or (stat.S_ISDIR(status.st_mode) and name in our_folders):
                continue
            for above in reversed(PurePosixPath(name).parents):
                if not (new / above).is_dir():  # that of a season which has gone
                    _make_like(old / above, new / above)
            _carry(old / name, new / name, status)
    except PermissionError as error:
        raise _CannotCarryError from error


def _carry(path: Path, target: Path, status: os.stat_result) -> None:
    can_remake = os.geteuid() in (0, status.st_uid)  # with the same owner
    if stat.S_ISDIR(status.st_mode):
        if not can_remake:
            raise _CannotCarryError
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
            raise _CannotCarryError from None
        shutil.copy2(path, target, follow_symlinks=False)
        if not path.is_symlink():
            copy_access(path, target)


def _restore_modes(old: Path, new: Path) -> None:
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
            raise _CannotCarryError
        yield prefix + path.name, status
        if stat.S_ISDIR(status.st_mode):
            yield from _entries(path, f"{prefix}{path.name}/")

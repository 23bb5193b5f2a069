"""Put a finished build in place in one move, so that no reader sees a mix of two.

Nothing here rests on a lock. Each run stages its build in a folder of its own, and looks at what
it displaced before it throws that away.
"""

import ctypes
import errno
import os
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path

from wetsky.errors import WetskyError
from wetsky.formats import manifest
from wetsky.formats.atomic import is_abandoned, names_in, partial_name, remove_tree, sync_folder
from wetsky.formats.manifest import Entry
from wetsky.store.intermediates import StalePlanError, Store
from wetsky.store.staging import CannotCarryError, carry_over, folders_of, restore_modes, stage
from wetsky.store.step import Products

PUBLISHED_KEY = "published"  # the names of the last build's products
HALF_PUBLISHED_KEY = "half-published"  # and of one that is going in file by file
_SET_ASIDE = "last-good"
# How a rename or a listing fails when another run has just moved the folder.
_FOLDER_MOVED = (errno.ENOENT, errno.EEXIST, errno.ENOTEMPTY, errno.ESTALE)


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
        stage(products, folder, staged)
        if not folder.exists():
            _check_writable(folder.parent)
            staged.rename(folder)
        else:
            try:
                _replace_folder(staged, folder, ours, store, check)
            except CannotCarryError:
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
        raise CannotCarryError
    carry_over(folder, staged, ours)
    check(folder)
    try:
        _exchange(staged, folder, store)
    except PermissionError as error:  # the folder above is read-only, or sticky
        raise CannotCarryError from error
    try:
        check(staged)  # another machine may have published in the last moment
        carry_over(staged, folder, ours)  # and a user may have saved a file
    except (StalePlanError, CannotCarryError, OSError):
        _exchange(staged, folder, store)
        raise
    restore_modes(staged, folder)


def _replace_files(
    products: Products, staged: Path, folder: Path, ours: Collection[str], store: Store
) -> None:
    """Leave the folder where it is, for the sake of a colleague's files in it.

    Each product is replaced whole, and the manifest last.
    """
    expected = {name: Entry.of(contents) for name, contents in products.items()}
    changed = sorted(product_faults(folder, expected), key=lambda name: name == manifest.NAME)
    unwanted = [name for name in ours if name not in products]
    for parent in {(folder / name).parent for name in (*changed, *unwanted)}:
        _check_writable(parent if parent.is_dir() else folder)
    store.put(HALF_PUBLISHED_KEY, sorted(ours))
    for name in unwanted:
        (folder / name).unlink(missing_ok=True)
    for inner in set(folders_of(unwanted)) - set(folders_of(products)):
        with suppress(OSError):
            (folder / inner).rmdir()
    for inner in folders_of(products):
        if not (folder / inner).exists():
            (staged / inner).rename(folder / inner)
    for name in changed:
        if (staged / name).exists():
            (staged / name).replace(folder / name)
    for inner in folders_of(products):
        sync_folder(folder / inner)
    if product_faults(folder, expected):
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
            with suppress(OSError, CannotCarryError):  # its run may be alive, and quicker
                if not folder.exists():
                    aside.rename(folder)
                elif is_abandoned(aside):
                    carry_over(aside, folder, built_names(aside, store))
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

"""Put a finished build in place in one move, so that no reader sees a mix of two."""

import ctypes
import errno
import os
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path

from wetsky.errors import WetskyError
from wetsky.formats import manifest
from wetsky.formats.atomic import sync_folder, write_whole
from wetsky.formats.manifest import Entry
from wetsky.store.intermediates import Store
from wetsky.store.step import Products

PUBLISHED_KEY = "published"


def product_faults(folder: Path, expected: Mapping[str, Entry]) -> dict[str, str]:
    """For each product that is not as expected, whether it is "missing" or "changed"."""
    faults = {}
    for name, entry in expected.items():
        if not (folder / name).is_file():
            faults[name] = "missing"
        elif Entry.of((folder / name).read_bytes()) != entry:
            faults[name] = "changed"
    return faults


def publish(products: Products, folder: Path, store: Store) -> None:
    """Replace the folder. Files in it that no build made are carried over. Hold the lock."""
    if os.path.ismount(folder):
        raise WetskyError(f"{folder} is a mount point; set `products` to a folder inside it")
    before = manifest.read_manifest(folder / manifest.NAME)
    ours = {*products, *store.remember(PUBLISHED_KEY, []), *(before.products if before else ())}
    staged = store.scratch / "products"
    shutil.rmtree(staged, ignore_errors=True)
    try:
        staged.mkdir()
        for name, contents in products.items():
            _stage(contents, folder / name, staged / name)
        if folder.exists():
            shutil.copymode(folder, staged)
            _carry_over(folder, staged, ours)
        for inner in {(staged / name).parent for name in products}:
            sync_folder(inner)
        if folder.exists():
            _exchange(staged, folder, _set_aside(store))
            _carry_over(staged, folder, ours)  # anything saved there in the last moment
        else:
            staged.rename(folder)
        sync_folder(folder.parent)
        store.put(PUBLISHED_KEY, sorted(products))
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def recover(folder: Path, store: Store) -> None:
    """Undo an exchange that was killed between its two renames. Hold the lock."""
    aside = _set_aside(store)
    if aside.exists() and not folder.exists():
        aside.rename(folder)
    shutil.rmtree(aside, ignore_errors=True)


def _set_aside(store: Store) -> Path:
    return store.folder / "last-good"


def _stage(contents: bytes, current: Path, staged: Path) -> None:
    """An unchanged product keeps its modification time, for the sake of rsync and make."""
    unchanged = current.is_file() and current.read_bytes() == contents
    times = current.stat() if unchanged else None
    write_whole(staged, contents)
    if times:
        os.utime(staged, ns=(times.st_atime_ns, times.st_mtime_ns))


def _carry_over(old: Path, new: Path, ours: Collection[str]) -> None:
    our_folders = {str(Path(name).parent) for name in ours}
    for path in old.rglob("*"):
        name = path.relative_to(old)
        target = new / name
        if str(name) in ours or os.path.lexists(target):
            continue
        if path.is_dir() and not path.is_symlink():
            if str(name) not in our_folders:
                target.mkdir(parents=True)
                shutil.copymode(path, target)
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(path, target, follow_symlinks=False)
        except OSError:
            shutil.copy2(path, target, follow_symlinks=False)


def _exchange(staged: Path, folder: Path, aside: Path) -> None:
    """Swap two folders. Where that cannot be one move (NFS), the products vanish for a moment."""
    if _swap(os.fsencode(staged), os.fsencode(folder)):
        return
    folder.rename(aside)
    try:
        staged.rename(folder)
    except BaseException:
        if not folder.exists():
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
    if failed and code not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EXDEV):
        raise OSError(code, os.strerror(code), os.fsdecode(second))
    return not failed

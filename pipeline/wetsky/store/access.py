"""Who may use a file: keep its group and modes when it is made anew."""

import os
import stat
from contextlib import suppress
from pathlib import Path

_ACCESS_LISTS = ("system.posix_acl_access", "system.posix_acl_default", "system.nfs4_acl")


def copy_access(model: Path, path: Path) -> None:
    """Give `path` the owner, group, access lists and mode of `model`, as far as this user may."""
    status = model.stat()
    set_access(path, status.st_mode, status)
    if hasattr(os, "getxattr"):
        for name in _ACCESS_LISTS:
            with suppress(OSError):
                os.setxattr(path, name, os.getxattr(model, name))


def set_access(path: Path, mode: int, like: os.stat_result) -> None:
    """Set a mode, and take another file's group. Only root can take its owner too."""
    # SMB and FAT refuse both calls, and a user cannot give a file to a group of others.
    with suppress(OSError):
        os.chown(path, like.st_uid if os.geteuid() == 0 else -1, like.st_gid)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(mode))

"""Errors that a user can act on. The command prints them without a traceback."""

import os
import shlex
import stat
from pathlib import Path


class WetskyError(Exception):
    """A step failed for a reason that the message explains."""

    exit_code = 1


class UsageError(WetskyError, ValueError):
    """A bad argument, option or workflow file. Nothing ran."""

    exit_code = 2


class DataError(WetskyError, ValueError):
    """Data that cannot be used. The message is the cause; the caller knows which file it was."""


class RawFileError(WetskyError):
    """A raw file that cannot be used, and why."""

    def __init__(self, file: object, reason: str) -> None:
        super().__init__(str(file), reason)
        self.file = str(file)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.file}: {self.reason}"


class PassingFileError(RawFileError):
    """A raw file that cannot be read now, for a cause that its contents do not prove.

    A writer holds it open, a library is missing, or the disk gave an error. Such a failure is
    never stored, so the next run tries the file again.
    """


class WetskyWarning(UserWarning):
    """A result stands, but an assumption behind it does not hold well."""


def disk_message(error: OSError) -> str:
    """A disk error in one line. For a refused permission, it says whose help is needed."""
    if not error.filename:
        return str(error)
    message = f"{error.filename}: {error.strerror}"
    if isinstance(error, PermissionError) and isinstance(error.filename, str | os.PathLike):
        return message + _permission_advice(Path(error.filename).absolute())
    return message


def _permission_advice(path: Path) -> str:
    in_the_way = next(each for each in (path, *path.parents) if os.path.exists(each))  # noqa: PTH110
    if in_the_way.is_file() and not os.access(in_the_way.parent, os.W_OK):
        in_the_way = in_the_way.parent if os.access(in_the_way, os.R_OK) else in_the_way
    status = in_the_way.stat()
    try:
        owner, group = in_the_way.owner(), in_the_way.group()
    except KeyError:
        owner, group = f"user {status.st_uid}", str(status.st_gid)
    to_open = next((each for each in path.parents if each.name == ".wetsky"), in_the_way)
    quoted, mode = shlex.quote(str(to_open)), stat.filemode(status.st_mode)
    if status.st_uid == os.geteuid():
        return f". {in_the_way} is yours, with mode {mode}; `chmod -R u+rwX {quoted}` opens it"
    return (
        f". {in_the_way} belongs to {owner} and group {group}, with mode {mode}. To share it you "
        f"must be in that group, and its owner must run `chmod -R g+rwX {quoted}`"
    )

"""Errors that a user can act on. The command prints them without a traceback."""

import errno
import mmap
import os
import shlex
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeGuard

NO_MEMORY = "there was too little memory to read it"
_AMPLE_BYTES = 2**30  # more than the largest file that is allowed needs at once


class WetskyError(Exception):
    """A failure whose message says what went wrong, and what to change.

    Examples
    --------
    >>> try:
    ...     wetsky.read_sweep_file("nowhere.h5")
    ... except wetsky.WetskyError as error:
    ...     print(error)
    nowhere.h5: ...
    """

    exit_code = 1


class UsageError(WetskyError, ValueError):
    """A bad argument, option or workflow file. Nothing ran.

    Examples
    --------
    >>> try:
    ...     wetsky.Chopped(chop=1, beam=0.3 * u.deg)
    ... except wetsky.UsageError as error:
    ...     print(error)
    chop must be a quantity in units like deg, not int
    """

    exit_code = 2


class DataError(WetskyError, ValueError):
    """Data that cannot be used. The message is the cause; the caller knows which file it was."""


class NoUsableDataError(WetskyError):
    """A season that gives nothing. A build goes on without it, unless it had data before."""

    def __init__(self, season: str, causes: list[str]) -> None:
        super().__init__(season, causes)
        self.season, self.causes = season, causes

    def __str__(self) -> str:
        return "\n  ".join([f"season {self.season} has no usable data:", *self.causes])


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

    A writer holds it open, a library or memory is lacking, or the disk gave an error. Such a
    failure is never stored, so the next run tries the file again.
    """


READING_ERRORS = (RawFileError, DataError, OSError, MemoryError, ImportError)


class WetskyWarning(UserWarning):
    """A result stands, but an assumption behind it does not hold well.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", wetsky.WetskyWarning)  # stop at any doubt
    """


class FaultText(str):
    """A warning about a file, with a name for its fault that is the same for every file."""

    fault: str

    @classmethod
    def of(cls, fault: str, text: str) -> "FaultText":
        warning = cls(text)
        warning.fault = fault
        return warning


def shown(path: Path) -> str:
    """A path for a message: relative to the current folder, if it is under it."""
    try:
        return str(path.relative_to(Path.cwd()))
    except (ValueError, OSError):
        return str(path)


@contextmanager
def naming_the_file(path: Path) -> Iterator[None]:
    """Bad contents become a `RawFileError`, and any other failure to read a `PassingFileError`."""
    try:
        yield
    except READING_ERRORS as error:
        if (named := file_error(path, error)) is error:
            raise
        raise named from (error if isinstance(named, PassingFileError) else None)


def file_error(path: Path, error: BaseException) -> RawFileError:
    """One of the `READING_ERRORS` as a fault of the file's bytes, or as one that may pass."""
    if not isinstance(error, PassingFileError) and (cause := _passing_cause(error)):
        return PassingFileError(path, cause)
    return error if isinstance(error, RawFileError) else RawFileError(path, str(error))


def _passing_cause(error: BaseException) -> str:
    """Why reading may go better another time; empty if the file's own bytes are at fault.

    A reader may have taken any error for damage, so all that led to this one are looked at.
    """
    if disk_error := error if isinstance(error, OSError) else disk_error_behind(error):
        return cannot_be_read(disk_error)
    foreign = [each for each in _chain(error) if not isinstance(each, WetskyError)]
    if any(isinstance(each, MemoryError) for each in foreign):
        return NO_MEMORY
    # Libraries have many words for a failed allocation, and some are those for damage.
    if foreign and not _has_ample_memory():
        reason = error.reason if isinstance(error, RawFileError) else error
        return f"{reason}, or {NO_MEMORY}" if isinstance(error, WetskyError) else NO_MEMORY
    missing = (each.name or "a library" for each in foreign if isinstance(each, ImportError))
    return next((f"cannot be read: {name} cannot be imported" for name in missing), "")


def _has_ample_memory() -> bool:
    """The pages are asked for but never touched, so this costs nothing."""
    with suppress(OSError, MemoryError), mmap.mmap(-1, _AMPLE_BYTES, mmap.MAP_PRIVATE):
        return True
    return False


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def is_disk_error(error: BaseException) -> TypeGuard[OSError]:
    """Decompressors raise OSError with no number, and EINVAL is a seek to a damaged offset."""
    return isinstance(error, OSError) and error.errno not in (None, errno.EINVAL)


def disk_error_behind(error: BaseException) -> OSError | None:
    """The disk's error that led to this one, if any."""
    return next(filter(is_disk_error, _chain(error)), None)


def cannot_be_read(error: OSError) -> str:
    """A reason that holds no path, as it goes into the products."""
    return f"cannot be read: {os.strerror(error.errno) if error.errno else error.strerror or error}"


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
    readable = os.access(in_the_way, os.R_OK)
    if in_the_way.is_file() and readable and not os.access(in_the_way.parent, os.W_OK):
        in_the_way = in_the_way.parent
    status = in_the_way.stat()
    who = "u" if status.st_uid == os.geteuid() else "g"
    if store := next(
        (each for each in (in_the_way, *in_the_way.parents) if each.name == ".wetsky"), None
    ):
        command = f"chmod -R {who}+rwX {shlex.quote(str(store))}"
    else:  # which may be someone's home: ask for no more than is needed
        command = f"chmod {who}+{'rwX' if readable else 'rX'} {shlex.quote(str(in_the_way))}"
    mode = stat.filemode(status.st_mode)
    if who == "u":
        return f". {in_the_way} is yours, with mode {mode}; `{command}` opens it"
    owner, group = f"user {status.st_uid}", str(status.st_gid)
    with suppress(KeyError):
        owner = in_the_way.owner()
    with suppress(KeyError):
        group = in_the_way.group()
    return (
        f". {in_the_way} belongs to {owner} and group {group}, with mode {mode}. To share it you "
        f"must be in that group, and its owner must run `{command}`"
    )

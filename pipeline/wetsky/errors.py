"""Errors that a user can act on. The command prints them without a traceback."""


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
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)

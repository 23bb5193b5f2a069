"""The run log: times, hosts and details, which must stay out of the products."""

import logging
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

_ROTATE_BYTES = 20_000_000
_LUIGI_LOGGERS = ("luigi", "luigi-interface")


class _Appender(logging.Handler):
    """Appends whole lines, so that processes can share the file, and never fails a run."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        line = f"%(asctime)s {socket.gethostname().replace('%', '')} %(process)d %(message)s"
        formatter = logging.Formatter(line, "%Y-%m-%dT%H:%M:%SZ")
        formatter.converter = time.gmtime
        self.setFormatter(formatter)

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError), self._path.open("ab", buffering=0) as file:
            file.write(f"{self.format(record)}\n".encode(errors="backslashreplace"))


def start_run_log(path: Path, *, verbose: bool) -> None:
    """Send wetsky's log and Luigi's warnings to `path`; with `verbose`, all to stderr too."""
    with suppress(OSError):
        if path.stat().st_size > _ROTATE_BYTES:
            path.replace(path.with_name(f"{path.name}.1"))
    handlers = [_Appender(path), *([logging.StreamHandler(sys.stderr)] if verbose else [])]
    for logger in map(logging.getLogger, ("wetsky", *_LUIGI_LOGGERS)):
        logger.handlers, logger.propagate = list(handlers), False
        logger.setLevel(logging.INFO if verbose or logger.name == "wetsky" else logging.WARNING)

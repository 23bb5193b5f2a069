"""The workflow keys that say how to read a log, for the kinds whose raw files are tables."""

from typing import Self

from pydantic import model_validator

from wetsky.formats.logs.options import LogOptions
from wetsky.kinds.settings import Season


class LogKeys(Season):
    layout: str | None = None
    columns: dict[str, str | int] | None = None
    time_format: str | None = None
    time_zone: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @model_validator(mode="after")
    def _check_log_keys(self) -> Self:
        self.log_options  # noqa: B018 (it checks its own keys)
        return self

    @property
    def log_options(self) -> LogOptions:
        return LogOptions(**self._record(LogOptions))

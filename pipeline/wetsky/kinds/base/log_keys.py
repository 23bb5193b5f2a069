"""The workflow keys that say how to read a log, for the kinds whose raw files are tables."""

from typing import Annotated, ClassVar, Self

from pydantic import BeforeValidator, model_validator

from wetsky.formats.logs.options import Cell, Column, LogOptions
from wetsky.formats.logs.roles import ValueRoles
from wetsky.kinds.base.settings import Season, as_list


class LogKeys(Season):
    """docs/logs.md explains each key."""

    value_roles: ClassVar[ValueRoles]  # what the kind's logs can hold

    layout: str | None = None
    columns: dict[str, Column | list[Column]] | None = None
    time_format: str | None = None
    time_zone: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    keep: dict[str, Cell | list[Cell]] | None = None
    missing: Annotated[list[float | str], BeforeValidator(as_list)] | None = None
    date_from_name: str | None = None

    @model_validator(mode="after")
    def _check_log_keys(self) -> Self:
        self.log_options.check_against(self.value_roles)
        return self

    @property
    def log_options(self) -> LogOptions:
        return LogOptions(**self._record(LogOptions))

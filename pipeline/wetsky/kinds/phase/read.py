"""A phase log, read as a stream of times and values. See docs/logs.md."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from wetsky.arrays import Floats, Ints
from wetsky.formats.logs.options import LogOptions
from wetsky.formats.logs.reader import Log
from wetsky.kinds.phase.log_checks import LevelMeter, LogReport, log_warnings
from wetsky.kinds.phase.reduce import PhaseSetup
from wetsky.kinds.phase.roles import PHASE_ROLES, in_quantity, quantity_of


@dataclass(frozen=True)
class LogChunk:
    time_us: Ints  # since 1970, UTC, in the file's order
    values: Floats  # finite, in the unit of the log's quantity
    columns: Floats  # that gave the values, as the file has them: one to a row


class PhaseLog:
    """The rows in the first `size_bytes` of a file. Faults in its contents raise `RawFileError`.

    `dropped` counts rows by cause. It, `report` and `warnings` need `chunks` to be exhausted.
    """

    def __init__(self, path: Path, options: LogOptions, *, size_bytes: int | None = None) -> None:
        self._name = path.name
        self._log = Log(path, options, PHASE_ROLES, size_bytes=size_bytes)
        self.role = self._log.roles[0]
        self.quantity = quantity_of(self.role)
        self.synthetic = self._log.synthetic
        self.description = self._log.description
        self._meter = LevelMeter(self.quantity)

    @property
    def dropped(self) -> dict[str, int]:
        return self._log.dropped

    def chunks(self) -> Iterator[LogChunk]:
        """The usable rows, a bounded number at a time. The file may be refused part-way."""
        self._meter = LevelMeter(self.quantity)
        for rows in self._log.chunks():
            values = in_quantity(self.role, list(rows.values.T))
            self._meter.add(rows.time_us, values, rows.lines)
            yield LogChunk(rows.time_us, values, rows.values.T)

    def report(self) -> LogReport:
        return self._meter.report(self._log.summary())

    def warnings(self, setup: PhaseSetup | None = None, synthetic: bool | None = None) -> list[str]:
        """What a season of this file alone would warn of. The default monitor is Chajnantor's."""
        return log_warnings({self._name: self.report()}, setup or PhaseSetup(), synthetic)

"""What a kind of season supplies. Nothing outside a kind's folder knows more of it than this."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from wetsky.kinds.base.settings import Season, TableSettings
from wetsky.store.raw_file import RawFile
from wetsky.store.step import Intake, Products, Step

if TYPE_CHECKING:
    from wetsky.kinds.base.demo import DemoSeason
    from wetsky.report.records import Collected, SeasonFit

SeasonT = TypeVar("SeasonT", bound=Season)


class Match(IntEnum):
    """How sure a kind is that a file is its own. The surest kind gets the file."""

    NO = 0
    POSSIBLE = 1  # as any table might be
    LIKELY = 2  # the container is right, such as HDF5
    CERTAIN = 3


@dataclass(frozen=True)
class Inspection:
    """What reading one raw file found."""

    kind: str
    row_name: str  # what its rows are, in the plural
    facts: dict[str, Any]  # layout, columns, units and the like
    spans_us: list[tuple[int, int]]  # the times that it covers
    rows_kept: int
    dropped: dict[str, int]  # rows, by cause
    synthetic: bool = False
    cuts: dict[str, int] = field(default_factory=dict)  # of larger things than rows
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class SeasonInputs(Generic[SeasonT]):
    """What the planner found for one season."""

    name: str
    settings: SeasonT
    table: TableSettings
    files: dict[str, RawFile]  # by name; none for a season given as quartiles
    soundings: dict[str, RawFile]


@dataclass(frozen=True)
class SeasonSteps:
    """A season's way from raw files to a fit."""

    intake: Step[Intake]
    series: "Step[Collected[Any]] | None"  # None for a season given as quartiles
    fit: "Step[SeasonFit]"
    products: Sequence[Step[Products]] = ()  # the kind's own figures and tables
    notices: Sequence[str] = ()


class Kind(ABC, Generic[SeasonT]):
    """A kind of season. Its methods import late, so that reading a workflow stays quick."""

    settings: type[SeasonT]
    instruments: ClassVar[Mapping[str, Mapping[str, Any]]]  # each one's default keys
    series_columns: ClassVar[Sequence[str]]  # the series' attributes that series.csv holds
    files_may_grow: ClassVar[bool] = False  # whether a logger may add to a file during a run
    # Why `ingest` will not assume an instrument; empty if it takes the usual one.
    instrument_advice: ClassVar[str] = ""
    # Required keys that reading a file does not need, so that `inspect` does not ask for them.
    stand_in_keys: ClassVar[Mapping[str, Any]] = {}

    @property
    def usual_instrument(self) -> str:
        return next(iter(self.instruments))

    @abstractmethod
    def match(self, path: Path) -> Match:
        """Whether a file is this kind's, from its name or first bytes."""

    @abstractmethod
    def inspect(self, path: Path, season: SeasonT, *, alone: bool) -> Inspection:
        """Read a file as a run would. Raises RawFileError or DataError if a run would reject it.

        With `alone`, also count the cuts that would fall if it were the season's only file.
        """

    @abstractmethod
    def plan(self, inputs: SeasonInputs[SeasonT]) -> SeasonSteps:
        """The season's steps. Planning reads nothing."""

    def is_companion(self, path: Path) -> bool:
        """Whether the instrument writes such a file beside its data. `ingest` passes it over."""
        return False

    def demo(self) -> "DemoSeason | None":
        """A synthetic season for `wetsky demo`, if the kind has one."""
        return None

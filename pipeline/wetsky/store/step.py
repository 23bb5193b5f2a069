"""A step: one result, named by a digest of everything that it depends on."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, is_dataclass
from functools import cached_property
from types import FunctionType
from typing import Any, ClassVar, Generic, TypeVar

import xxhash

from wetsky.errors import (
    READING_ERRORS,
    NoUsableDataError,
    PassingFileError,
    WetskyError,
    disk_error_behind,
    file_error,
)
from wetsky.formats.manifest import Entry
from wetsky.stats.spans import Span
from wetsky.store.code_digest import code_digest
from wetsky.store.intermediates import MissingIntermediateError, StalePlanError, Store
from wetsky.store.raw_file import RawFile, Rejected
from wetsky.store.record import field_names

Result = TypeVar("Result", covariant=True)
Products = dict[str, bytes]  # by path inside the products folder

# By type: a frozen record and its digest. A season's thousands of steps share one setup.
_last_digested: dict[type, tuple[object, str]] = {}


@dataclass(frozen=True)
class NoData:
    """Stored for a step that raised `NoUsableDataError`. Whatever asks for its result does too."""

    season: str
    causes: list[str]


class Step(Generic[Result]):
    """A frozen dataclass whose fields are all that its `make` may use, as its key covers them.

    In the key, a raw file stands for its contents, a function or class for its code, and another
    step for that step's key. Most steps are a `Call` or a `ReadFile`, and need no class.
    """

    title: str  # of the work, for the terminal
    # The part of a Luigi task that it fills. Tasks are costly, so quick steps share one.
    share_of_batch: float = 1
    # Whether some needs can be known only after the first ones are made.
    plans_later: ClassVar[bool] = False

    def make(self, store: Store) -> Result:
        raise NotImplementedError

    def later_needs(self, store: Store) -> Sequence["Step[Any]"]:
        return ()

    def parts(self, store: Store) -> Sequence[str]:
        """The keys of other intermediates that belong to the result."""
        return ()

    def is_made(self, store: Store) -> bool:
        return store.has(self.key) and all(map(store.has, self.parts(store)))

    def result(self, store: Store) -> Result:
        result: Result | NoData = store.get(self.key)
        if isinstance(result, NoData):
            raise NoUsableDataError(result.season, result.causes)
        return result

    @cached_property
    def key(self) -> str:
        kind = type(self)
        return digest([kind.__name__, code_digest(kind.__module__), self._values()])

    @cached_property
    def needs(self) -> list["Step[Any]"]:
        return list(_steps_in(self._values()))

    @property
    def name(self) -> str:
        """Of its function or its class. Only steps of one name share a Luigi task."""
        return str(getattr(self, "function", type(self)).__name__)

    @property
    def subject(self) -> str:
        """What it is about, for logs."""
        return getattr(self, "season", "")

    def _values(self) -> list[Any]:
        return [getattr(self, name) for name in field_names(self)]


@dataclass(frozen=True, eq=False)
class Call(Step[Result]):
    """A step made from a function, which gets the result of each step among its arguments."""

    title: str
    about: str  # a season or a day, for logs
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def make(self, store: Store) -> Result:
        result: Result = self.function(*with_results(self.arguments, store))
        return result

    @property
    def subject(self) -> str:
        return self.about


def call(title: str, about: str, function: Callable[..., Result], *arguments: Any) -> Call[Result]:
    """The step that calls a module's function. It goes stale with that module's code alone."""
    return Call(title, about, function, arguments)


class WithData(list[Step[Result]]):
    """Steps of several seasons, whose results are wanted where the season has usable data."""

    def results(self, store: Store) -> list[Result]:
        """Raises WetskyError if none has."""
        results, failures = [], []
        for step in self:
            try:
                results.append(step.result(store))
            except NoUsableDataError as error:
                failures.append(str(error))
        if not results:
            raise WetskyError("\n".join(dict.fromkeys(failures)))
        return results


def with_results(value: Any, store: Store) -> Any:
    """The value, with each step in it replaced by its result."""
    if isinstance(value, Step):
        return value.result(store)
    if isinstance(value, WithData):
        return value.results(store)
    if type(value) in (list, tuple):
        return type(value)(with_results(item, store) for item in value)
    if type(value) is dict:
        return {name: with_results(item, store) for name, item in value.items()}
    return value


@dataclass(frozen=True, eq=False)
class ReadingStep(Step[Result | Rejected]):
    """A step that reads a raw file. A file whose contents are bad is a result, not a failure.

    A failure that may pass is no result: `make` raises `PassingFileError`, the store gets a note,
    and whatever asks for the result is told to plan again. See `workflow.inputs`.
    """

    may_grow: ClassVar[bool] = False

    raw: RawFile

    def read(self, store: Store) -> Result:
        raise NotImplementedError

    def make(self, store: Store) -> Result | Rejected:
        if self.raw.unreadable:
            return Rejected(self.raw.unreadable)
        outcome = self._read_once(store)
        # Some libraries report a disk's hiccup as damage. Real damage is there the second time.
        if isinstance(outcome, Rejected):
            first, outcome = outcome, self._read_once(store)
            if isinstance(outcome, Rejected) and outcome != first:
                raise PassingFileError(
                    self.raw.path, f"reads differently each time ({first.reason})"
                )
        return outcome

    def is_made(self, store: Store) -> bool:
        """Also true after a passing failure, so that one pass finds every such file."""
        return super().is_made(store) or bool(self._why_unread(store))

    def result(self, store: Store) -> Result | Rejected:
        try:
            return super().result(store)
        except MissingIntermediateError:
            if reason := self._why_unread(store):
                raise StalePlanError(f"{self.raw.name}: {reason}") from None
            raise

    def _why_unread(self, store: Store) -> str:
        return "" if self.raw.unreadable else store.why_unread(self.raw.digest)

    def _read_once(self, store: Store) -> Result | Rejected:
        outcome: Result | Rejected
        try:
            outcome = self.read(store)
        except PassingFileError:
            raise
        except READING_ERRORS as error:
            disk_error = error if isinstance(error, OSError) else disk_error_behind(error)
            if disk_error and store.holds(disk_error.filename):
                raise disk_error from None
            if isinstance(named := file_error(self.raw.path, error), PassingFileError):
                raise named from error
            outcome = Rejected(named.reason)
        except Exception:
            self.raw.check_unchanged(may_grow=self.may_grow)  # the likelier cause than a bug
            raise
        # Whatever came of it counts only if the file held still.
        self.raw.check_unchanged(may_grow=self.may_grow)
        return outcome

    @property
    def subject(self) -> str:
        return self.raw.name


@dataclass(frozen=True, eq=False, kw_only=True)
class ReadFile(ReadingStep[Result]):
    """A step made from a function that takes a raw file's path, and then the arguments."""

    title: str
    function: Callable[..., Result]
    arguments: tuple[Any, ...] = ()
    share_of_batch: float = 1

    def read(self, store: Store) -> Result:
        return self.function(self.raw.path, *self.arguments)


@dataclass(frozen=True)
class Intake:
    """Which of a season's raw files could be read."""

    spans_s: dict[str, list[Span]]  # by each file that was read: the times that it holds
    rejected: dict[str, str]  # the reason, by file


def sort_out(results: Mapping[str, Result | Rejected]) -> tuple[dict[str, Result], dict[str, str]]:
    """By file: the results of reading, and the reasons for rejection."""
    return (
        {name: result for name, result in results.items() if not isinstance(result, Rejected)},
        {name: result.reason for name, result in results.items() if isinstance(result, Rejected)},
    )


def no_usable_data(
    season: str,
    rejected: Mapping[str, str],
    cuts: Mapping[str, int] | None = None,
    advice: Sequence[str] = (),
) -> NoUsableDataError:
    causes = [f"{count:,} cut as {name}" for name, count in (cuts or {}).items() if count]
    causes += [f"{name}: {reason}" for name, reason in list(rejected.items())[:10]]
    if len(rejected) > 10:
        causes.append(f"and {len(rejected) - 10:,} more rejected files")
    return NoUsableDataError(season, [*causes, *advice])


def gather(makers: WithData[Products], store: Store) -> Products:
    return {name: made for each in makers.results(store) for name, made in each.items()}


def digest(value: object) -> str:
    return xxhash.xxh3_128_hexdigest(_ENCODER.encode(value).encode())


def _identity(value: Any) -> object:
    if isinstance(value, Step):
        return value.key
    if isinstance(value, RawFile):
        return value.digest + value.unreadable
    if isinstance(value, FunctionType | type):
        return value.__qualname__ + code_digest(value.__module__)
    if isinstance(value, Entry):
        return f"{value.bytes} {value.xxh3_128}"
    last, known = _last_digested.get(type(value), (None, ""))
    if value is not last:
        known = _record_digest(value)
        _last_digested[type(value)] = (value, known)
    return known


def _record_digest(record: Any) -> str:
    if is_dataclass(record):
        values = {name: getattr(record, name) for name in field_names(record)}
    else:
        values = record.model_dump(exclude_none=True)  # which tells a stated key from an unset one
    return digest([code_digest(type(record).__module__), values])  # the step may run its methods


_ENCODER = json.JSONEncoder(default=_identity, check_circular=False)


def _steps_in(value: object) -> Iterator[Step[Any]]:
    if isinstance(value, Step):
        yield value
    elif isinstance(value, (list, tuple, dict)):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _steps_in(item)


def modules_of(roots: Sequence[Step[Any]]) -> set[str]:
    """The modules that hold the code of these steps, and of all that they are known to need."""
    seen, waiting = set(), list(roots)
    while waiting:
        if (step := waiting.pop()) not in seen:
            seen.add(step)
            waiting += step.needs
    return {getattr(step, "function", step).__module__ for step in seen}


def all_needs(step: Step[Any], store: Store) -> tuple[list[Step[Any]], bool]:
    """What a step needs as far as can be known now, and whether that is all."""
    if not step.plans_later:
        return step.needs, True
    if all(need.is_made(store) for need in step.needs):
        with suppress(NoUsableDataError):
            return [*step.needs, *step.later_needs(store)], True
        return step.needs, True
    return step.needs, False


def walk(root: Step[Any], store: Store, *, unmade_only: bool) -> list[Step[Any]]:
    """The steps under `root`, each once and after its needs."""
    seen: set[str] = set()
    ordered = []

    def visit(step: Step[Any]) -> None:
        if step.key not in seen:
            seen.add(step.key)
            if not (unmade_only and step.is_made(store)):
                for need in all_needs(step, store)[0]:
                    visit(need)
                ordered.append(step)

    visit(root)
    return ordered

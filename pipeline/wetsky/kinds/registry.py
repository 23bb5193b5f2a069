"""The list of kinds. No step may import it, or an edit to one kind would make all others stale."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wetsky.kinds.base.protocol import Kind
    from wetsky.kinds.base.settings import Season

# Each package has `kind.KIND`, and may have `simulate.command.COMMAND`.
_PACKAGES = (
    "wetsky.kinds.sweep",
    "wetsky.kinds.phase",
    "wetsky.kinds.radiometer",
)


@cache
def kinds() -> "list[Kind[Any]]":
    return [import_module(f"{package}.kind").KIND for package in _PACKAGES]


def instruments() -> "dict[str, Kind[Any]]":
    """The kind of each instrument."""
    return {instrument: kind for kind in kinds() for instrument in kind.instruments}


def kind_of(season: "Season") -> "Kind[Any]":
    return instruments()[season.instrument]


def likeliest_kind(paths: Sequence[Path]) -> "Kind[Any]":
    """The kind that is surest of any of these files."""
    return max(kinds(), key=lambda kind: max(map(kind.match, paths), default=0))


def simulate_commands() -> Iterator[Callable[..., None]]:
    """The subcommands of `wetsky simulate`. They import no science until they run."""
    for package in _PACKAGES:
        if find_spec(f"{package}.simulate"):
            yield import_module(f"{package}.simulate.command").COMMAND

"""The step that draws a figure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wetsky.report.axes import as_products
from wetsky.report.style import house_style
from wetsky.store.intermediates import Store
from wetsky.store.step import Call, Products, Step, with_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class DrawFigure(Step[Products]):
    """One figure to a step, so that workers can share a season's drawing."""

    title = "draw figures"

    season: str
    figure: str  # the name of its files

    def draw(self, store: Store) -> "Figure | None":
        """The figure, or None if the season has nothing to show in it."""
        raise NotImplementedError

    def make(self, store: Store) -> Products:
        with house_style():
            figure = self.draw(store)
            return as_products(f"{self.season}/{self.figure}", figure) if figure else {}


@dataclass(frozen=True, eq=False)
class _Drawing(Call[Products]):
    """What it is `about` is the stem of the figure's files."""

    def make(self, store: Store) -> Products:
        with house_style():
            figure = self.function(*with_results(self.arguments, store))
            return as_products(self.about, figure) if figure else {}


def draw(stem: str, function: Callable[..., "Figure | None"], *arguments: Any) -> Step[Products]:
    """The step that draws `stem`.png and .pdf, unless the function has nothing to show."""
    return _Drawing("draw figures", stem, function, arguments)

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
class _Drawing(Call[Products]):
    """What it is `about` is the stem of the figure's files."""

    def make(self, store: Store) -> Products:
        with house_style():
            figure = self.function(*with_results(self.arguments, store))
            return as_products(self.about, figure) if figure else {}


def draw(stem: str, function: Callable[..., "Figure | None"], *arguments: Any) -> Step[Products]:
    """The step that draws `stem`.png and .pdf, unless the function has nothing to show.

    One figure to a step lets workers share a season's drawing.
    """
    return _Drawing("draw figures", stem, function, arguments)

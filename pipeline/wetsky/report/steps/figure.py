"""The step that draws one of a season's figures."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from wetsky.store.intermediates import Store
from wetsky.store.step import Products, Step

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
        from wetsky.report.axes import as_products
        from wetsky.report.style import house_style

        with house_style():
            figure = self.draw(store)
            return as_products(f"{self.season}/{self.figure}", figure) if figure else {}

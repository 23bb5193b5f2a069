"""Open a build's products."""

from wetsky.api.calls import PathLike, as_path
from wetsky.workflow.products import ProductsFolder


def load(products: PathLike) -> ProductsFolder:
    """Open a folder of products, made by this release or an earlier one.

    Parameters
    ----------
    products : path
        The folder, such as `run` returns. It needs no workflow or raw files beside it.

    Returns
    -------
    ProductsFolder
        With ``table1`` and ``series(season)`` as pandas frames, whose columns' names end in their
        units, and ``summary(season)``.

    Examples
    --------
    >>> products = wetsky.load("products")
    >>> series = products.series("mine")
    >>> by_hour = series["rms_um"].groupby(series.index.hour).median()
    >>> print(series.index.tz)
    UTC
    """
    return ProductsFolder(as_path("products", products))

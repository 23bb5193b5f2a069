"""Run a workflow from Python, and open its products."""

from pathlib import Path
from typing import TYPE_CHECKING

from wetsky.api.calls import PathLike, as_path, warn
from wetsky.errors import UsageError
from wetsky.runner.fresh_process import run_apart

if TYPE_CHECKING:
    from wetsky.workflow.products import ProductsFolder


def run(
    workflow: PathLike,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    accept_missing: bool = False,
) -> Path:
    """Bring a workflow's products up to date, as `wetsky run` does.

    Parameters
    ----------
    workflow : path
        The workflow file.
    workers : int
        How many processes to use on this machine.
    scheduler : str, optional
        The address of a luigid, to share the work with other machines.
    accept_missing : bool
        Publish although raw data have gone since the last build.

    Returns
    -------
    pathlib.Path
        The folder of products, for `load`. A rejected raw file draws a `WetskyWarning`, and a
        failure raises a `WetskyError`.

    Examples
    --------
    >>> wetsky.run("site.toml").name
    'products'
    """
    if workers < 1:
        raise UsageError(f"workers: must be at least 1, not {workers}")
    products, messages = run_apart(
        as_path("workflow", workflow),
        workers=workers,
        scheduler_url=scheduler,
        accept_missing=bool(accept_missing),
    )
    warn(messages)
    return products


def load(products: PathLike) -> "ProductsFolder":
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
    from wetsky.workflow.products import ProductsFolder  # with pandas, which `run` does not need

    return ProductsFolder(as_path("products", products))

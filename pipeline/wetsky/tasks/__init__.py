"""The pipeline as Luigi tasks: Ingest, Reduce, Fit, Cdf, Table1 and Products.

Run one with the `luigi` command, or require one from a task of your own::

    luigi --module wetsky.tasks wetsky.Products --workflow site.toml --local-scheduler
"""

from wetsky.tasks.stages import Cdf, Fit, Ingest, Products, Reduce, Table1

__all__ = ["Cdf", "Fit", "Ingest", "Products", "Reduce", "Table1"]

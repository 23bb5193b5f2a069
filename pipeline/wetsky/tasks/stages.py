"""The stages of the pipeline. Their `requires` is the pipeline."""

import logging
from itertools import product

from wetsky.formats import manifest
from wetsky.report.left_out import left_out_notes
from wetsky.store.step import Step
from wetsky.tasks.base import SeasonStage, Stage
from wetsky.tasks.luigi_internals import luigi


class Ingest(SeasonStage):
    """Read a season's raw files.

    Parameters
    ----------
    workflow : str or path
        The workflow file.
    season : str
        A season in it.

    Notes
    -----
    The output is JSON: ``read`` lists the files that were read, and ``rejected`` the others, each
    with its ``file`` and ``reason``.

    Examples
    --------
    ``luigi --module wetsky.tasks wetsky.Ingest --workflow site.toml --season mine``
    """

    output_name = "files.json"

    def step(self) -> Step[object]:
        return self.season_plan.file_list


class Reduce(SeasonStage):
    """Reduce a season to one row for each file or segment. The output is its series.csv.

    Parameters
    ----------
    workflow : str or path
        The workflow file.
    season : str
        A season in it.

    Examples
    --------
    ``luigi --module wetsky.tasks wetsky.Reduce --workflow site.toml --season mine``
    """

    output_name = "series.csv"

    def requires(self) -> luigi.Task:
        return self.clone(Ingest)

    def step(self) -> Step[object]:
        return self.season_plan.series


class Fit(SeasonStage):
    """Fit a season's turbulence strength. The output is its summary.json.

    Parameters
    ----------
    workflow : str or path
        The workflow file.
    season : str
        A season in it.

    Examples
    --------
    ``luigi --module wetsky.tasks wetsky.Fit --workflow site.toml --season mine``
    """

    output_name = "summary.json"

    def requires(self) -> luigi.Task:
        return self.clone(Reduce)

    def step(self) -> Step[object]:
        return self.season_plan.summary


class Cdf(SeasonStage):
    """Tabulate a season's cumulative distribution. The output is its cdf.csv.

    Parameters
    ----------
    workflow : str or path
        The workflow file.
    season : str
        A season in it.

    Examples
    --------
    ``luigi --module wetsky.tasks wetsky.Cdf --workflow site.toml --season mine``
    """

    output_name = "cdf.csv"

    def requires(self) -> luigi.Task:
        return self.clone(Fit)

    def step(self) -> Step[object]:
        return self.season_plan.cdf


class Table1(Stage):
    """Put all seasons that have usable data into Table 1. The output is table1.csv.

    Parameters
    ----------
    workflow : str or path
        The workflow file.

    Examples
    --------
    ``luigi --module wetsky.tasks wetsky.Table1 --workflow site.toml``
    """

    output_name = "table1.csv"

    def requires(self) -> list[luigi.Task]:
        seasons = self.build.plan.seasons
        return [self.clone(Fit, season=name, may_be_left_out=True) for name in seasons]

    def step(self) -> Step[object]:
        return self.build.plan.table


class Products(Stage):
    """Draw the figures, write the report, and publish the products folder.

    The output is the published manifest.json. It counts as done only while every product is as
    this build would make it.

    Parameters
    ----------
    workflow : str or path
        The workflow file.
    accept_missing : bool, optional
        Publish although raw data have gone. Every task takes this.

    Examples
    --------
    ``luigi --module wetsky.tasks wetsky.Products --workflow site.toml --workers 2``
    """

    def requires(self) -> list[luigi.Task]:
        # A finished task hides those above it, and the products need all of these outputs.
        each = product(self.build.plan.seasons, (Reduce, Fit, Cdf))
        stages = (self.clone(stage, season=name, may_be_left_out=True) for name, stage in each)
        return [self.clone(Table1), *stages]

    def step(self) -> Step[object]:
        return self.build.plan.root

    def output(self) -> luigi.LocalTarget:
        return luigi.LocalTarget(self.build.workflow.products / manifest.NAME, luigi.format.UTF8)

    def is_done(self) -> bool:
        return self.build.is_published()

    def write_output(self) -> None:
        self.build.publish()
        for note in left_out_notes(self.build.plan.root.left_out.result(self.build.store)):
            logging.getLogger("luigi-interface").warning("%s", note)

"""A workflow and its raw files, as a graph of steps. Planning reduces nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from wetsky.errors import WetskyError
from wetsky.formats.manifest import Entry
from wetsky.kinds import registry
from wetsky.kinds.protocol import SeasonInputs
from wetsky.kinds.settings import Season
from wetsky.report.records import SeasonResult
from wetsky.report.steps.cdf import DrawCdf, WriteCdf
from wetsky.report.steps.manifest import WriteManifest
from wetsky.report.steps.page import MakeReport
from wetsky.report.steps.series import WriteIntake, WriteSeries
from wetsky.report.steps.summary import Summarise, WriteSummary
from wetsky.report.steps.table import DrawSites, WriteTable
from wetsky.store.code_digest import code_digest, library_versions
from wetsky.store.intermediates import Store
from wetsky.store.raw_file import RawFile
from wetsky.store.step import Products, Step, step_types
from wetsky.workflow.file import FORMAT_VERSION, Workflow
from wetsky.workflow.inputs import InputFiles, find, portable


@dataclass(frozen=True)
class SeasonPlan:
    """The steps behind each of a season's Luigi tasks, and its other products."""

    intake: WriteIntake
    series: WriteSeries
    summarised: Summarise
    summary: WriteSummary
    cdf: WriteCdf
    figures: list[Step[Products]]
    raw_files: list[RawFile]
    files_may_grow: bool
    notices: list[str]


@dataclass(frozen=True)
class Plan:
    workflow: Workflow
    seasons: dict[str, SeasonPlan]
    table: WriteTable
    root: WriteManifest

    @property
    def notices(self) -> list[str]:
        return [notice for season in self.seasons.values() for notice in season.notices]

    def check_inputs_unchanged(self) -> None:
        for season in self.seasons.values():
            for raw in season.raw_files:
                raw.check_unchanged(may_grow=season.files_may_grow)


def make_plan(workflow: Workflow, input_files: InputFiles) -> Plan:
    seasons = {name: plan_season(workflow, name, input_files) for name in workflow.seasons}
    results: list[Step[SeasonResult]] = [season.summarised for season in seasons.values()]
    table = WriteTable(results)
    tables = [step for s in seasons.values() for step in (s.series, s.summary, s.cdf)]
    figures = [*(step for s in seasons.values() for step in s.figures), DrawSites(results)]

    inputs = {name: entries(season.raw_files) for name, season in seasons.items()}
    types = {MakeReport, WriteManifest, *step_types([table, *tables, *figures])}
    code = {each.__name__: code_digest(each.__module__) for each in types}
    versions = {name: version(name) for name in ("wetsky", "luigi")}
    versions |= library_versions(each.__module__ for each in types)
    root = WriteManifest(
        seasons=results,
        makers=[*tables, table, *figures, MakeReport(results, figures, inputs, versions)],
        workflow=resolved_settings(workflow),
        inputs=inputs,
        versions=versions,
        code=dict(sorted(code.items())),
    )
    return Plan(workflow, seasons, table, root)


def plan_season(workflow: Workflow, name: str, input_files: InputFiles) -> SeasonPlan:
    season = workflow.seasons[name]
    matches = find(workflow, season.files, season.exclude)
    if season.files and not matches.paths:
        cause = "`exclude` covers every file" if matches.n_excluded else "no file matches"
        raise WetskyError(
            f"season {name} has no usable data: {cause} ({', '.join(season.files)}, "
            f"from {workflow.folder})"
        )
    launches = find(workflow, season.sounding_patterns, season.exclude)
    files, soundings = (
        {raw.name: raw for raw in input_files.raw_files(found)} for found in (matches, launches)
    )
    kind, settings = registry.kind_of(season), _portable(season)
    table = workflow.table.model_copy(update={"frequency_ghz": workflow.frequency_ghz})
    steps = kind.plan(SeasonInputs(name, settings, table, files, soundings))
    summarised = Summarise(
        season=name,
        kind=season.kind,
        fit=steps.fit,
        collected=steps.series,
        settings=settings.model_dump(),
        table=table.model_dump(),
        layers=table.layers(season),
        to_table=workflow.power_scaling(name),
        n_excluded=matches.n_excluded + launches.n_excluded,
        input_warnings=[],
    )
    idle_patterns = [*matches.idle_patterns, *launches.idle_patterns]
    notices = [*(f"no file matches {pattern}" for pattern in idle_patterns), *steps.notices]
    return SeasonPlan(
        intake=WriteIntake(name, steps.intake),
        series=WriteSeries(name, kind.series_columns, steps.series),
        summarised=summarised,
        summary=WriteSummary(name, summarised),
        cdf=WriteCdf(name, summarised),
        figures=[DrawCdf(name, "cdf", summarised), *steps.products],
        raw_files=[*files.values(), *soundings.values()],
        files_may_grow=kind.files_may_grow,
        notices=[f"{name}: {notice}" for notice in notices],
    )


def result_of_given_quartiles(workflow: Workflow, name: str) -> SeasonResult:
    """Fit a season that has no raw files. Nothing is stored."""
    store = Store(workflow.products)
    summarised = plan_season(workflow, name, InputFiles(store, trust_stamps=False)).summarised
    return summarised.summarise(summarised.fit.make(store), None)


def resolved_settings(workflow: Workflow) -> dict[str, Any]:
    """The workflow with every default filled in, and itself a valid workflow."""
    return {
        "format_version": FORMAT_VERSION,
        "table": workflow.table.model_dump(exclude_none=True),
        "seasons": {
            name: _portable(season).model_dump(exclude_none=True)
            for name, season in workflow.seasons.items()
        },
    }


def _portable(season: Season) -> Season:
    """No product may hold a path that belongs to one machine."""
    patterns = {
        key: [portable(pattern)[1] for pattern in getattr(season, key)]
        for key in ("files", "exclude", "soundings")
        if hasattr(season, key)
    }
    return season.model_copy(update=patterns)


def entries(raw_files: Sequence[RawFile]) -> dict[str, Entry]:
    return {raw.name: Entry(bytes=raw.size_bytes, xxh3_128=raw.digest) for raw in raw_files}

"""A workflow and its raw files, as a graph of steps."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from wetsky.errors import NoUsableDataError
from wetsky.formats.manifest import Entry
from wetsky.kinds import registry
from wetsky.kinds.base.protocol import SeasonInputs, SeasonSteps
from wetsky.report.csv_tables import write_distributions, write_series
from wetsky.report.distributions import cdf_figure, sites_figure
from wetsky.report.drawing import draw
from wetsky.report.finished_build import WriteManifest
from wetsky.report.left_out import ListLeftOut
from wetsky.report.page import write_page
from wetsky.report.records import SeasonResult
from wetsky.report.summary import SeasonContext, summarise, write_file_list, write_summary
from wetsky.report.table1_text import write_table1
from wetsky.store.code_digest import code_digest, library_versions
from wetsky.store.intermediates import Store
from wetsky.store.raw_file import RawFile
from wetsky.store.step import Call, Intake, Products, Step, WithData, call, modules_of
from wetsky.workflow.file import Workflow
from wetsky.workflow.find import SeasonFiles, find_season, recorded_settings
from wetsky.workflow.inputs import InputFiles, try_again, try_newest


@dataclass(frozen=True)
class SeasonPlan:
    """The steps behind each of a season's Luigi tasks, and its other products."""

    intake: Step[Intake]
    file_list: Step[Products]
    series: Step[Products]
    summarised: Call[SeasonResult]
    summary: Step[Products]
    cdf: Step[Products]
    figures: list[Step[Products]]
    found: SeasonFiles
    files: dict[str, RawFile]  # by name
    soundings: dict[str, RawFile]
    files_may_grow: bool
    notices: list[str]  # for the terminal alone

    @property
    def raw_files(self) -> list[RawFile]:
        return [*self.files.values(), *self.soundings.values()]


@dataclass(frozen=True)
class Plan:
    workflow: Workflow
    seasons: dict[str, SeasonPlan]
    table: Step[Products]
    root: WriteManifest

    @property
    def notices(self) -> list[str]:
        return [notice for season in self.seasons.values() for notice in season.notices]

    def check_inputs_unchanged(self) -> None:
        for season in self.seasons.values():
            for raw in season.raw_files:
                raw.check_unchanged(may_grow=season.files_may_grow)


def make_plan(workflow: Workflow, input_files: InputFiles) -> Plan:
    """The plan for a build. Files that could not be read before are tried again first."""
    store = input_files.store
    to_retry = store.forget_unread()
    plan = plan_as_noted(workflow, input_files)
    for season in plan.seasons.values():
        try_newest(season.intake.needs, store)
    known: set[str] = set()
    while (unread := try_again(plan.root, to_retry, store)) - known:
        known |= unread
        plan = plan_as_noted(workflow, input_files)
    return plan


def plan_as_noted(workflow: Workflow, input_files: InputFiles) -> Plan:
    """The plan without the files that the last build could not read. Nothing is written."""
    seasons = {name: plan_season(workflow, name, input_files) for name in workflow.seasons}
    results = WithData[SeasonResult](season.summarised for season in seasons.values())
    left_out = ListLeftOut(results)
    table = call("make Table 1", "", write_table1, results, left_out)
    tables = [step for s in seasons.values() for step in (s.series, s.summary, s.cdf)]
    figures = WithData(step for s in seasons.values() for step in s.figures)
    figures.append(draw("sites", sites_figure, results))

    inputs = {name: entries(season.raw_files) for name, season in seasons.items()}
    modules = modules_of([table, *tables, *figures])
    modules |= {each.__module__ for each in (draw, write_page, WriteManifest)}
    code = {module.removeprefix("wetsky."): code_digest(module) for module in modules}
    versions = {name: version(name) for name in ("wetsky", "luigi")}
    versions |= library_versions(modules)
    page = call("make the report", "", write_page, results, left_out, figures, inputs, versions)
    root = WriteManifest(
        seasons=results,
        left_out=left_out,
        intakes={name: season.intake for name, season in seasons.items()},
        makers=WithData([*tables, table, *figures, page]),
        workflow=recorded_settings(workflow, {name: s.found for name, s in seasons.items()}),
        inputs=inputs,
        versions=versions,
        code=dict(sorted(code.items())),
    )
    return Plan(workflow, seasons, table, root)


def plan_season(workflow: Workflow, name: str, input_files: InputFiles) -> SeasonPlan:
    season, found = workflow.seasons[name], find_season(workflow, name)
    files, soundings = input_files.raw_files(found.files), input_files.raw_files(found.soundings)
    kind, settings = registry.kind_of(season), found.portable_settings
    table = workflow.table.model_copy(update={"frequency_ghz": workflow.frequency_ghz})
    if season.files and not files:
        cause = f"{found.why_no_files} ({', '.join(settings.files)})"
        nothing = call("list a season's files", name, _no_files, name, cause)
        steps = SeasonSteps(call("list a season's files", name, Intake, {}, {}), nothing, nothing)
    else:
        steps = kind.plan(SeasonInputs(name, settings, table, files, soundings))
    context = SeasonContext(
        name=name,
        kind=season.kind,
        settings=settings.model_dump(),
        table=table.model_dump(),
        layers=table.layers(season),
        to_table=workflow.power_scaling(name),
        n_excluded=len(found.files.excluded) + len(found.soundings.excluded),
        warnings=found.warnings,
    )
    result = call("summarise a season", name, summarise, context, steps.fit, steps.series)
    columns = kind.series_columns
    return SeasonPlan(
        intake=steps.intake,
        file_list=call("list a season's files", name, write_file_list, name, steps.intake),
        series=call("write a season's series", name, write_series, name, columns, steps.series),
        summarised=result,
        summary=call("summarise a season", name, write_summary, result),
        cdf=call("write a season's distribution", name, write_distributions, result),
        figures=[draw(f"{name}/cdf", cdf_figure, result), *steps.products],
        found=found,
        files=files,
        soundings=soundings,
        files_may_grow=kind.files_may_grow,
        notices=[f"{name}: {notice}" for notice in (*found.notices, *steps.notices)],
    )


def _no_files(season: str, cause: str) -> Any:
    raise NoUsableDataError(season, [cause])


def result_of_given_quartiles(workflow: Workflow, name: str) -> SeasonResult:
    """Fit a season that has no raw files. Nothing is stored."""
    store = Store(workflow.products)
    plan = plan_season(workflow, name, InputFiles(store, trust_stamps=False))
    context, fit, _ = plan.summarised.arguments
    return summarise(context, fit.make(store), None)


def entries(raw_files: Iterable[RawFile]) -> dict[str, Entry]:
    return {raw.name: Entry(bytes=raw.size_bytes, xxh3_128=raw.digest) for raw in raw_files}

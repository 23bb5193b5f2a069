"""A workflow and its raw files, as a graph of steps. Planning reduces nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

from wetsky.errors import WetskyError
from wetsky.formats.manifest import Entry
from wetsky.formats.settings import AnySeason, PhaseSeason, SweepSeason
from wetsky.formats.workflow import FORMAT_VERSION, Workflow
from wetsky.report.records import Collected
from wetsky.tasks.code_digest import code_digest, library_versions
from wetsky.tasks.raw_file import RawFile
from wetsky.tasks.step import Products, Step
from wetsky.tasks.steps.collect_phase import CollectPhase
from wetsky.tasks.steps.collect_sweeps import CollectSweeps
from wetsky.tasks.steps.draw_cdf import DrawCdf
from wetsky.tasks.steps.draw_heights import DrawHeights
from wetsky.tasks.steps.draw_series import DrawSeries, WriteSeries
from wetsky.tasks.steps.draw_spectrum import DrawSpectrum
from wetsky.tasks.steps.fit_season import FitSeason
from wetsky.tasks.steps.ingest_log import IngestLog
from wetsky.tasks.steps.make_release import MakeRelease
from wetsky.tasks.steps.make_report import MakeReport
from wetsky.tasks.steps.make_table import MakeTable
from wetsky.tasks.steps.measure_heights import MeasureHeights
from wetsky.tasks.steps.reduce_sweeps import ReduceSweeps
from wetsky.tasks.survey import Survey, find, portable


@dataclass
class SeasonPlan:
    fit: FitSeason
    makers: list[Step[Products]]
    raw_files: list[RawFile]
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Plan:
    workflow: Workflow
    seasons: dict[str, SeasonPlan]
    root: MakeRelease

    @property
    def notices(self) -> list[str]:
        return [notice for season in self.seasons.values() for notice in season.notices]

    def check_inputs_unchanged(self) -> None:
        for season in self.seasons.values():
            for raw in season.raw_files:
                raw.check_unchanged(may_grow=isinstance(season.fit.settings, PhaseSeason))


def make_plan(workflow: Workflow, survey: Survey) -> Plan:
    seasons = {name: plan_season(workflow, name, survey) for name in workflow.seasons}
    fits: list[Step[Any]] = [season.fit for season in seasons.values()]
    inputs = {name: entries(season.raw_files) for name, season in seasons.items()}
    versions = {name: version(name) for name in ("wetsky", "luigi")} | library_versions(__name__)
    makers = [*(maker for season in seasons.values() for maker in season.makers), MakeTable(fits)]
    resolved = resolved_settings(workflow)
    code = {kind.__name__: code_digest(kind.__module__) for kind in step_kinds()}
    report = MakeReport(fits, makers, inputs, versions)
    return Plan(
        workflow, seasons, MakeRelease(fits, [*makers, report], resolved, inputs, versions, code)
    )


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


def _portable(season: AnySeason) -> AnySeason:
    """No product may hold a path that belongs to one machine."""
    patterns = {
        key: [portable(pattern)[1] for pattern in getattr(season, key)]
        for key in ("files", "exclude", "soundings")
        if hasattr(season, key)
    }
    return season.model_copy(update=patterns)


def step_kinds(base: type[Step[Any]] = Step) -> list[type[Step[Any]]]:
    found = [kind for child in base.__subclasses__() for kind in (child, *step_kinds(child))]
    ours = (kind for kind in found if kind.__module__.startswith("wetsky.tasks.steps."))
    return sorted(set(ours), key=lambda kind: kind.__name__)


def entries(raw_files: Sequence[RawFile]) -> dict[str, Entry]:
    return {raw.name: Entry(bytes=raw.size_bytes, xxh3_128=raw.digest) for raw in raw_files}


def plan_season(workflow: Workflow, name: str, survey: Survey) -> SeasonPlan:
    season = workflow.seasons[name]
    matches = find(workflow, season.files, season.exclude)
    if season.files and not matches.paths:
        cause = "`exclude` covers every file" if matches.n_excluded else "no file matches"
        raise WetskyError(
            f"season {name} has no usable data: {cause} ({', '.join(season.files)}, "
            f"from {workflow.folder})"
        )
    raw_files = survey.raw_files(matches)
    collected = collection(name, season, raw_files) if raw_files else None
    launches = find(workflow, getattr(season, "soundings", []), season.exclude)
    sounding_files = survey.raw_files(launches)
    aloft = None
    if isinstance(season, SweepSeason) and collected and (season.wind_mps or season.soundings):
        sweeps, soundings = _by_name(raw_files), _by_name(sounding_files)
        aloft = MeasureHeights(name, collected, sweeps, season.setup, season.wind, soundings)
    fit = fit_step(workflow, name, matches.n_excluded + launches.n_excluded, collected, aloft)

    bin_us = season.bin_us if isinstance(season, SweepSeason) else 0
    makers: list[Step[Products]] = [
        WriteSeries(name, season.kind, collected),
        DrawCdf(name, fit, collected, bin_us),
    ]
    if collected:
        makers += [DrawSeries(name, figure, collected, bin_us) for figure in DrawSeries.figures]
        if isinstance(season, SweepSeason):
            makers.append(DrawSpectrum(name, collected, season.setup, fit.layers))
    if aloft:
        makers.append(DrawHeights(name, fit, aloft))
    idle_patterns = [*matches.idle_patterns, *launches.idle_patterns]
    notices = [f"{name}: no file matches {pattern}" for pattern in idle_patterns]
    if isinstance(season, SweepSeason) and raw_files and "elevation_deg" in season.model_fields_set:
        notices.append(f"{name}: elevation_deg is not used, as each file holds its own")
    return SeasonPlan(fit, makers, [*raw_files, *sounding_files], notices)


def _by_name(raw_files: Sequence[RawFile]) -> dict[str, RawFile]:
    return {raw.name: raw for raw in raw_files}


def collection(name: str, season: AnySeason, raw_files: Sequence[RawFile]) -> Step[Collected[Any]]:
    """The steps from a season's raw files to its series."""
    if isinstance(season, SweepSeason):
        setup = season.setup
        files = {raw.name: ReduceSweeps(raw, setup) for raw in raw_files}
        return CollectSweeps(name, files, season.synthetic)
    options = season.log_options
    logs = {raw.name: IngestLog(raw, options) for raw in raw_files}
    return CollectPhase(name, logs, season.setup, season.synthetic)


def fit_step(
    workflow: Workflow,
    name: str,
    n_excluded: int = 0,
    collected: Step[Collected[Any]] | None = None,
    aloft: MeasureHeights | None = None,
) -> FitSeason:
    return FitSeason(
        season=name,
        settings=_portable(workflow.seasons[name]),
        table=workflow.table.model_copy(update={"frequency_ghz": workflow.frequency_ghz}),
        to_table=workflow.power_scaling(name),
        n_excluded=n_excluded,
        collected=collected,
        aloft=aloft,
    )

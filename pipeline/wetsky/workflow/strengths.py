"""A season's fitted strengths, for forecasts."""

from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import UsageError, WetskyError
from wetsky.physics.vapour import Site
from wetsky.report.records import SeasonResult
from wetsky.store.intermediates import DamagedIntermediateError, Store
from wetsky.workflow.file import Workflow, load_workflow
from wetsky.workflow.inputs import InputFiles
from wetsky.workflow.plan import plan_season, result_of_given_quartiles

PAPER_WORKFLOW = Path(str(resources.files("wetsky") / "workflow" / "table1.toml"))


@dataclass(frozen=True)
class SeasonStrengths:
    name: str
    frequency_ghz: float
    site: Site | None
    synthetic: bool
    thickness_m: float
    outer_scale_m: float | None
    um_per_mk: float | None  # None for a sweep season
    heights_m: tuple[float, ...]
    quartiles_mk2_m: Floats  # A h^8/3 at frequency_ghz: height, quartile
    upper_limit: tuple[bool, bool, bool]
    samples_mk2_m: Floats | None  # height, sample; None when only quartiles are known


def season_strengths(workflow: Path | None, season: str) -> SeasonStrengths:
    """From a workflow's current build, or with None from the paper's measured quartiles."""
    loaded = load_workflow(workflow or PAPER_WORKFLOW)
    if season not in loaded.seasons:
        source = workflow or "the paper"
        raise UsageError(
            f"{source} has no season {season!r}; choose from {', '.join(loaded.seasons)}"
        )
    settings, result = loaded.seasons[season], _current_fit(loaded, season)
    first, second, third = result.fit.upper_limit.tolist()
    return SeasonStrengths(
        name=season,
        frequency_ghz=settings.frequency_ghz,
        site=settings.site,
        synthetic=result.synthetic,
        thickness_m=result.layers.thicknesses_m[0],
        outer_scale_m=result.layers.outer_scale_m,
        um_per_mk=result.summary.get("conversion", {}).get("um_per_mk"),
        heights_m=result.layers.heights_m,
        quartiles_mk2_m=np.array([found.value for found in result.fit.strengths_mk2_m[0]]),
        upper_limit=(first, second, third),
        samples_mk2_m=result.fit.samples_mk2_m,
    )


def _current_fit(workflow: Workflow, season: str) -> SeasonResult:
    if workflow.seasons[season].quartiles:
        return result_of_given_quartiles(workflow, season)
    store = Store(workflow.products)
    try:
        return plan_season(workflow, season, InputFiles(store)).summarised.result(store)
    except DamagedIntermediateError:
        raise WetskyError(
            f"season {season} is not built, or is out of date; run `wetsky run {workflow.path}`"
        ) from None

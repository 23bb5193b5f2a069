"""A season's fitted strengths, for forecasts: from products, or from a workflow's quartiles."""

from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wetsky.arrays import Floats
from wetsky.errors import NoUsableDataError, UsageError, WetskyError
from wetsky.formats import manifest
from wetsky.formats.manifest import NAME, read_manifest
from wetsky.stats.estimate import Estimate
from wetsky.workflow.file import Workflow, load_workflow

if TYPE_CHECKING:
    from wetsky.workflow.products import ProductsFolder

PAPER_WORKFLOW = Path(str(resources.files("wetsky") / "workflow" / "table1.toml"))
# Strength follows the measurement by one factor if the upper quartiles agree on it this well.
_ONE_FACTOR = 0.01

# The whole distribution of A h^8/3 at one height: samples in mK² m, and the time that each stands
# for, which is None if all are alike.
_Weighted = tuple[Floats, Floats | None]


@dataclass(frozen=True)
class SeasonStrengths:
    """Of the estimate that leads, at the season's own frequency and the first thickness."""

    summary: dict[str, Any]  # as summary.json has it
    quartiles_mk2_m: dict[float, Floats]  # by height
    upper_limit: list[bool]  # quartile
    samples: dict[float, _Weighted]  # by height; none when only quartiles are known
    built_s: float | None = None  # when the products were written, since 1970
    out_of_date: str | None = None  # why they are, where there is a workflow to tell
    debiased: "SeasonStrengths | None" = None  # only its quartiles, beside the paper's recipe


def season_strengths(season: str, workflow: Path | None, products: Path | None) -> SeasonStrengths:
    """From products, or a workflow's last good build. With neither, from the paper's quartiles."""
    if products is not None:
        if workflow is not None:
            raise UsageError("give either a workflow or a folder of products, not both")
        return _from_products(products, season)
    loaded = load_workflow(workflow or PAPER_WORKFLOW)
    if season not in loaded.seasons:
        source = workflow or "the paper"
        raise UsageError(
            f"{source} has no season {season!r}; choose from {', '.join(loaded.seasons)}"
        )
    if loaded.seasons[season].quartiles:
        return _from_given_quartiles(loaded, season)
    built = read_manifest(loaded.products / NAME)
    if built and season in built.left_out:
        raise NoUsableDataError(season, built.left_out[season])
    if not (loaded.products / season / "summary.json").is_file():
        raise WetskyError(f"season {season} is not built; run `wetsky run {loaded.path}`")
    from wetsky.workflow.upkeep import season_staleness  # the planner is slow to import

    strengths = _from_products(loaded.products, season)
    return replace(strengths, out_of_date=season_staleness(loaded, season))


def _from_given_quartiles(workflow: Workflow, season: str) -> SeasonStrengths:
    from wetsky.workflow.plan import result_of_given_quartiles

    result = result_of_given_quartiles(workflow, season)

    def of(estimate: Estimate) -> SeasonStrengths:
        by_height = zip(result.layers.heights_m, estimate.strengths_mk2_m[0], strict=True)
        quartiles = {height_m: found.value for height_m, found in by_height}
        return SeasonStrengths(result.summary, quartiles, estimate.upper_limit.tolist(), {})

    return replace(of(result.fit), debiased=of(result.debiased) if result.debiased else None)


def _from_products(folder: Path, season: str) -> SeasonStrengths:
    from wetsky.workflow.products import ProductsFolder

    products = ProductsFolder(folder)
    summary = products.summary(season)
    rows = products.table1[products.table1["season"] == season]
    rows = rows[rows["thickness_m"] == rows["thickness_m"].iloc[0]].sort_values(
        "quartile", kind="stable"
    )

    def of(values: str, limits: str) -> SeasonStrengths:
        quartiles = {
            float(height_m): group[values].to_numpy(float) / summary["scaling_to_table"]
            for height_m, group in rows.groupby("height_m", sort=False)
        }
        return SeasonStrengths(
            summary, quartiles, rows.groupby("quartile")[limits].any().tolist(), {}
        )

    leading = of("strength_mk2_m", "upper_limit")
    listed = products.optional_table(season, "strengths.csv")
    if listed is not None:
        samples = {
            float(height_m): (
                group["strength_mk2_m"].to_numpy(float) / summary["scaling_to_table"],
                group["share_of_time"].to_numpy(float),
            )
            for height_m, group in listed.groupby("height_m")
        }
    elif any(leading.upper_limit[1:]) or summary.get("debiased"):
        samples = {}
    else:
        samples = _samples_from_cdf(products, season, leading.quartiles_mk2_m)
    stamps = (products.path / name for name in (manifest.NAME, "table1.csv"))
    built_s = max(path.stat().st_mtime for path in stamps if path.exists())
    debiased = of("debiased_mk2_m", "debiased_upper_limit") if summary.get("debiased") else None
    return replace(leading, samples=samples, built_s=built_s, debiased=debiased)


def _samples_from_cdf(
    products: "ProductsFolder", season: str, quartiles_mk2_m: dict[float, Floats]
) -> dict[float, _Weighted]:
    """For products of the first release, which have no strengths.csv.

    Their cdf.csv holds the measurements: powers, or rms values, to be squared. One factor takes
    these to strengths, unless the elevation varied; then there are only the quartiles.
    """
    cdf = products.optional_table(season, "cdf.csv")
    if cdf is None:
        return {}
    measured = cdf.columns[1]
    cdf = cdf[cdf["distribution"] == cdf["distribution"].iloc[0]]
    powers = cdf[measured].to_numpy(float) ** (1 if measured.endswith("2") else 2)
    samples, upper = powers[cdf["quartile"].isna()], powers[cdf["quartile"].isin([50, 75])]
    factors = {height_m: found[1:] / upper for height_m, found in quartiles_mk2_m.items()}
    if not len(samples) or any(abs(a / b - 1) > _ONE_FACTOR for a, b in factors.values()):
        return {}
    return {height_m: (samples * both[1], None) for height_m, both in factors.items()}

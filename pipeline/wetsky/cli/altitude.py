"""`wetsky altitude`: the height of the layer."""

import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from wetsky.cli.options import Instrument, Json, Plot, Set, print_warnings, save_plot
from wetsky.errors import UsageError
from wetsky.formats.assignments import parse_assignments


def altitude(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Sweep files, of about an hour.")
    ],
    wind: Annotated[
        float | None, typer.Option(metavar="M_PER_S", help="The wind's speed along the sweep.")
    ] = None,
    sounding: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Radiosondes, in place of --wind.")
    ] = None,
    instrument: Instrument = None,
    assignments: Set = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Measure the height of the layer, in m, from how fast its pattern crosses the sweep.

    Gives up to two layers, strongest first, or the reason for none. --plot draws the paper's
    Fig. 7. Exits with 3 if some files were rejected.

    \b
    Example:
      wetsky altitude raw/pole/1997-01-10T12*.h5 --wind 16 --plot fig7.png
    """
    from wetsky.clock import iso_time, mjd_to_us
    from wetsky.kinds.sweep.heights.stretch import read_stretch
    from wetsky.kinds.sweep.settings import SweepSeason
    from wetsky.soundings.profile import Sounding
    from wetsky.workflow.file import parse_season

    if (wind is None) == (sounding is None):
        raise UsageError("give either --wind or --sounding")
    if wind is not None and not 0 < abs(wind) < 200:
        raise UsageError(f"--wind {wind:g}: the speed must be above 0 and below 200 m/s")
    keys = parse_assignments(assignments)
    season = parse_season({"instrument": instrument or "python-v", **keys})
    if not isinstance(season, SweepSeason):
        raise UsageError(f"--instrument {instrument}: heights need a sweep instrument")

    stretch = read_stretch(files, season, sounding or abs(wind or 0))
    launch = stretch.wind if isinstance(stretch.wind, Sounding) else None
    report = asdict(stretch.altitude()) | {
        "launch": launch and iso_time(mjd_to_us(launch.time_mjd)),
        "grid_north": launch and launch.grid_north,
        "n_used": len(stretch.paths),
        "synthetic": stretch.synthetic,
        "rejected": [{"file": name, "reason": why} for name, why in stretch.rejected.items()],
        "warnings": stretch.warnings,
    }
    if plot:
        save_plot(plot, stretch.figure)
    print(json.dumps(report, indent=2) if as_json else "\n".join(_lines(report)))
    print_warnings(stretch.warnings)
    for name, why in stretch.rejected.items():
        print(f"rejected {name}: {why}", file=sys.stderr)
    raise typer.Exit(3 if stretch.rejected else 0)


def _lines(report: dict[str, Any]) -> Iterator[str]:
    from wetsky.report.text import counted

    yield f"From {counted(report['n_used'], 'file')}{' of SYNTHETIC DATA' * report['synthetic']}."
    if report["launch"]:
        north = ", with directions from grid north" * report["grid_north"]
        yield f"Wind from the sounding of {report['launch']} UTC{north}."
    for layer in report["layers"]:
        share = f"; {layer['share']:.0%} of the power" if layer["share"] < 1 else ""
        yield (
            f"Layer at {layer['height_m']:,.0f} ± {layer['error_m']:,.0f} m: it moves at "
            f"{layer['speed_deg_s']:+.3f}°/s in a wind of {layer['wind_mps']:.1f} m/s{share}."
        )
        if others := " and ".join(f"{height_m:,.0f}" for height_m in layer["other_heights_m"]):
            yield f"  Ambiguous: the sounding matches as well at {others} m."
    if report["reason"]:
        yield f"No height{' for another layer' * bool(report['layers'])}: {report['reason']}."
    if report["most_humid_m"] is not None:
        yield f"Relative humidity is greatest at {report['most_humid_m']:,.0f} m."

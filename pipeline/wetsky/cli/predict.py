"""`wetsky predict`: an instrument's residual atmospheric noise."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wetsky.cli.options import Json, Plot, print_warnings, save_plot
from wetsky.errors import UsageError

if TYPE_CHECKING:
    from wetsky.physics.instruments import SpatialFilter
    from wetsky.physics.scanning import ScanningArray

    Describe = Callable[..., SpatialFilter | ScanningArray]

app = typer.Typer(
    no_args_is_help=True,
    help="Predict an instrument's atmospheric noise, under one layer or through a season.\n\n"
    "\b\nExample:\n  wetsky predict chopped --chop 1 --beam 0.3 --time 10 --season pole-1996",
)

_HEIGHT_M = 1000.0


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _choice(metavar: str, text: str) -> Any:
    """The physics knows the choices and checks them; importing it here would slow --help."""
    return typer.Option(parser=str, metavar=metavar, help=text)


Beam = Annotated[float, _option("DEG", "The beam's full width at half power.")]


@dataclass(frozen=True)
class _Shared:
    """The options of every instrument."""

    strength: Annotated[
        float | None,
        _option("MK2_M", "A h^8/3 in mK² m, Rayleigh-Jeans, at the observing frequency."),
    ] = None
    strength_frequency: Annotated[
        float | None, _option("GHZ", "Scale --strength from this frequency; Table 1 is at 40.")
    ] = None
    season: Annotated[
        str | None,
        _option("NAME", "In place of --strength: pole-1996, chile-1996, or one of your own."),
    ] = None
    workflow: Annotated[
        Path | None, _option("FILE", "A workflow whose last good build has --season.")
    ] = None
    products: Annotated[
        Path | None, _option("DIR", "In place of --workflow: a folder of products, on its own.")
    ] = None
    height: Annotated[
        float | None,
        _option("M", f"Of the layer.  [default: {_HEIGHT_M:g}, or every height of a season]"),
    ] = None
    elevation: Annotated[float, _option("DEG", "Of the line of sight.")] = 60
    wind: Annotated[float, _option("M_PER_S", "At the layer, projected on the sky.")] = 10
    wind_angle: Annotated[float, _option("DEG", "To the chop, sweep, baseline or scan.")] = 90
    frequency: Annotated[float, _option("GHZ", "The observing frequency.")] = 40
    bandwidth: Annotated[float | None, _option("GHZ", "The width of a flat band.")] = None
    thickness: Annotated[
        float | None,
        _option("M", "Of the layer.  [default: the -11/3 law, or a debiased season's]"),
    ] = None
    outer_scale: Annotated[
        float | None, _option("M", "Of the turbulence.  [default: none, or the season's]")
    ] = None
    site: Annotated[
        Any,
        _choice(
            "SITE",
            "Whose spectrum scales it: pole, chajnantor, or such as "
            "altitude_m=2100,pwv_mm=5 (and temperature_k, pressure_hpa).",
        ),
    ] = None
    scaling: Annotated[Any, _choice("am|nu4", "Today's spectrum, or the paper's ν⁴.")] = "am"
    temperature: Annotated[Any, _choice("rj|cmb", "Results as Rayleigh-Jeans or CMB.")] = "rj"
    plot: Plot = None
    json: Json = False


@dataclass(frozen=True)
class _Averaging(_Shared):
    """And those of an instrument whose output is averaged."""

    time: Annotated[float, _option("S", "The averaging time.")] = 1
    tsys: Annotated[
        float | None, _option("K", "System temperature, Rayleigh-Jeans; needs --bandwidth.")
    ] = None


def _command(options_type: type[_Shared]) -> Callable[["Describe"], None]:
    """Register a command with the instrument's own options, and then these."""
    shared = inspect.signature(options_type).parameters

    def register(describe: "Describe") -> None:
        def command(**values: Any) -> None:
            options = options_type(**{name: values.pop(name) for name in shared})
            _predict(describe(options.frequency, **values), options)

        own = list(inspect.signature(describe).parameters.values())[1:]
        command.__signature__ = inspect.Signature([*own, *shared.values()])  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in [*own, *shared.values()]}
        app.command(describe.__name__, help=describe.__doc__)(command)

    return register


@_command(_Averaging)
def chopped(
    frequency_ghz: float,
    chop: Annotated[float, _option("DEG", "From one beam to the next.")],
    beam: Beam,
    beams: Annotated[int, _option("2|3|4", "How many sky positions.")] = 2,
) -> "SpatialFilter":
    """A chopped beam: half the difference of two beams, or a higher difference.

    \b
    Example:
      wetsky predict chopped --chop 1 --beam 0.3 --strength 840 --height 1000 --time 10
    """
    from wetsky.physics.instruments import Chop

    return Chop(beam, frequency_ghz, chop, beams)


@_command(_Averaging)
def swept(
    frequency_ghz: float,
    sweep: Annotated[float, _option("DEG", "The length of the sweep.")],
    beam: Beam,
    taper: Annotated[Any, _choice("NAME", "none, hann, hamming or blackman.")] = "hann",
    channel: Annotated[
        int | None, _option("K", "The channel of the single results.  [default: the middle one]")
    ] = None,
) -> "SpatialFilter":
    """A swept beam: channel K is the complex amplitude of K cycles per sweep.

    \b
    Example:
      wetsky predict swept --sweep 10 --beam 0.5 --strength 840 --height 1000 --time 100
    """
    from wetsky.physics.instruments import Sweep

    return Sweep(beam, frequency_ghz, sweep, taper, channel)


@_command(_Averaging)
def interferometer(
    frequency_ghz: float,
    diameter: Annotated[float, _option("M", "Of each aperture.")],
    gap: Annotated[float, _option("M", "Between the apertures, from edge to edge.")] = 0,
    aperture: Annotated[Any, _choice("horn|gaussian", "Corrugated, or cut at -10 dB.")] = "horn",
) -> "SpatialFilter":
    """One baseline of an interferometer.

    Both lobes count, as in the paper, which gives √2 times the rms of the complex visibility.

    \b
    Example:
      wetsky predict interferometer --diameter 0.187 --time 100 --season pole-1996
    """
    from wetsky.physics.instruments import Baseline

    return Baseline(diameter, gap, frequency_ghz, aperture)


@_command(_Shared)
def scanning(
    frequency_ghz: float,
    speed: Annotated[float, _option("DEG_PER_S", "On the sky, back and forth. 0 stares.")],
    beam: Annotated[float | None, _option("DEG", "The far-field full width at half power.")] = None,
    diameter: Annotated[float | None, _option("M", "Of the aperture, for the near field.")] = None,
    net: Annotated[
        float | None, _option("UK_SQRT_S", "A detector's white noise in µK √s, as --temperature.")
    ] = None,
    field: Annotated[float | None, _option("DEG", "The diameter of the field of view.")] = None,
) -> "ScanningArray":
    """A scanning array: a detector's spectrum, its knee, and the rms over the field.

    The knee needs --net. The rms is about the field's mean, and needs --field.

    \b
    Example:
      wetsky predict scanning --speed 1 --beam 0.1 --diameter 6 --net 300 --season pole-1996
    """
    from wetsky.physics.scanning import ScanningArray

    return ScanningArray(speed, frequency_ghz, beam, diameter, net, field)


@app.command()
def paper(plot: Plot = None) -> None:
    """Work the paper's example (§5) beside its printed numbers, and draw its Fig. 4.

    \b
    Example:
      wetsky predict paper --plot fig4.png
    """
    from wetsky.report.paper import example_text, figure_4

    if plot:
        save_plot(plot, figure_4)
    print(example_text())


def _predict(instrument: "SpatialFilter | ScanningArray", options: _Shared) -> None:
    import json

    from wetsky.api.forecast import season_forecast, strength_forecast
    from wetsky.physics.experiment import Experiment
    from wetsky.physics.scanning import Scan, ScanningArray
    from wetsky.physics.site import parse_site
    from wetsky.report.prediction import season_text, strength_text
    from wetsky.report.prediction_figures import forecast_figure

    sky: dict[str, Any] = {
        "elevation_deg": options.elevation,
        "wind_mps": options.wind,
        "wind_angle_deg": options.wind_angle,
        "thickness_m": options.thickness,
        "outer_scale_m": options.outer_scale,
        "bandwidth_ghz": options.bandwidth,
        "temperature": options.temperature,
        "site": None if options.site is None else parse_site(options.site),
        "scaling": options.scaling,
    }
    experiment: Experiment | Scan
    if isinstance(instrument, ScanningArray):
        experiment = Scan(instrument, **sky)
    else:
        assert isinstance(options, _Averaging)
        experiment = Experiment(instrument, options.time, options.tsys, **sky)
    if options.strength is not None and options.season is None:
        if options.workflow or options.products:
            option = "--workflow" if options.workflow else "--products"
            raise UsageError(f"{option} goes with --season, not with --strength")
        height_m = _HEIGHT_M if options.height is None else options.height
        summary = strength_forecast(
            experiment, options.strength, height_m, options.strength_frequency
        )
        text = strength_text(summary)
    elif options.season is not None and options.strength is None:
        from wetsky.workflow.strengths import season_strengths

        if options.strength_frequency is not None:
            raise UsageError("--strength-frequency goes with --strength; a season knows its own")
        season = season_strengths(options.season, options.workflow, options.products)
        experiment, summary = season_forecast(experiment, season, options.height)
        text = season_text(summary)
    else:
        raise UsageError("give either --strength or --season")
    if options.plot:
        save_plot(options.plot, lambda: forecast_figure(experiment, summary))
    print(json.dumps(summary, indent=2, allow_nan=False) if options.json else text)
    print_warnings(summary["warnings"])

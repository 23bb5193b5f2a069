"""A forecast, for people to read."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

from wetsky.physics.site import parse_site, site_text
from wetsky.report.text import counted, three_figures

Summary = Mapping[str, Any]

_INSTRUMENTS = {
    "chopped": "{beams}-beam chop of {chop_deg:g}°, beam {beam_deg:g}°",
    "swept": "Sweep of {sweep_deg:g}°, beam {beam_deg:g}°, taper {taper}: channel {channel}",
    "interferometer": "Two {aperture} apertures of {diameter_m:g} m, gap {gap_m:g} m, both lobes",
}
_ESTIMATES = {
    "paper": "the estimate by the paper's recipe",
    "debiased": "the debiased estimate",
    "only": "the season's one estimate",
}


def instrument_line(summary: Summary) -> str:
    return _INSTRUMENTS[summary["instrument"]["kind"]].format(**summary["instrument"])


def aligned(rows: Iterable[Sequence[str]]) -> str:
    """The first column to the left, and the rest to the right."""
    rows = list(rows)
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]).rstrip() for row in rows
    )


def strength_text(summary: Summary) -> str:
    strength = (
        f"A h^8/3 = {three_figures(summary['strength_mk2_m'])} mK² m (Rayleigh-Jeans) "
        f"at a height of {summary['height_m']:g} m"
    )
    results = {"Atmosphere, full integral": summary["rms_mk"]} | {
        f"Closed form, {name}": rms for name, rms in summary["closed_forms_rms_mk"].items()
    }
    if summary["thermal_rms_mk"] is not None:
        results["Receiver, eq. 27"] = summary["thermal_rms_mk"]
    parts = [
        "\n".join([*_setting(summary), strength, _scaling(summary)]),
        aligned((name, f"{three_figures(rms)} {_unit(summary)}") for name, rms in results.items()),
    ]
    if "channels" in summary:
        columns = {"cycles/rad": "cycles_per_rad", "integral": "rms_mk"}
        columns |= {summary["closed_form"]: "closed_form_rms_mk"}
        if summary["thermal_rms_mk"] is not None:
            columns["receiver"] = "thermal_rms_mk"
        rows = [
            [str(row["channel"]), *(three_figures(row[key]) for key in columns.values())]
            for row in summary["channels"]
        ]
        parts.append(
            f"Every channel, in {_unit(summary)}\n{aligned([['channel', *columns], *rows])}"
        )
    return "\n\n".join(parts)


def season_text(summary: Summary) -> str:
    season = (
        f"Season {summary['season']}{' (SYNTHETIC DATA)' if summary['synthetic'] else ''}, fitted "
        f"with a layer {summary['fitted_thickness_m']:g} m thick"
    )
    if summary["um_per_mk"] is not None:
        season += f" and {summary['um_per_mk']:.3g} µm/mK"
    rows = [
        [f"{height_m:g} m", *map(_quartile, quartiles)]
        for height_m, quartiles in groupby(summary["quartiles"], lambda row: row["height_m"])
    ]
    header = ["height", *(f"{row['quartile']}%" for row in summary["quartiles"][:3])]
    noise = f"Atmosphere at each quartile, in {_unit(summary)}\n{aligned([header, *rows])}"
    if any(row["upper_limit"] or row["rms_mk"] is None for row in summary["quartiles"]):
        noise += "\n* lost in the noise of the site's own data"
    return "\n\n".join(
        [
            "\n".join([*_setting(summary), season, *source_lines(summary), _scaling(summary)]),
            noise,
            _receiver(summary),
        ]
    )


def source_lines(summary: Summary) -> list[str]:
    """Which estimate a season's forecast rests on, and how old its products are."""
    lines = [f"The strengths are {_ESTIMATES[summary['estimate']]}, as in its Table 1"]
    if build := summary["build"]:
        data = f", with data up to {build['data_end']}" if build["data_end"] else ""
        stale = "; it is OUT OF DATE" if build["out_of_date"] else ""
        lines.append(
            f"The build is {_age(build['age_hours'])} old ({build['written']} UTC){data}{stale}"
        )
    return lines


def _age(hours: float) -> str:
    if hours < 2:
        return counted(round(60 * hours), "minute")
    return counted(round(hours), "hour") if hours < 48 else counted(round(hours / 24), "day")


def _unit(summary: Summary) -> str:
    return f"mK rms ({summary['temperature']})"


def _setting(summary: Summary) -> list[str]:
    band = f", {summary['bandwidth_ghz']:g} GHz wide" if summary["bandwidth_ghz"] else ""
    shape = [
        f"{name} {summary[key]:g} m"
        for name, key in (("thickness", "thickness_m"), ("outer scale", "outer_scale_m"))
        if summary[key]
    ]
    return [
        instrument_line(summary),
        f"{summary['frequency_ghz']:g} GHz{band}; elevation {summary['elevation_deg']:g}°; wind "
        f"{summary['wind_mps']:g} m/s at {summary['wind_angle_deg']:g}°; averaged for "
        f"{summary['time_s']:g} s",
        f"Layer: {', '.join(shape) or 'the -11/3 law on every scale'}",
    ]


def _scaling(summary: Summary) -> str:
    if summary["scaled_from_ghz"] is None or summary["power_scaling"] == 1:
        return f"The strength is taken to be at {summary['frequency_ghz']:g} GHz, and is not scaled"
    law = "ν⁴"
    if summary["scaling"] == "am":
        law = f"the am spectrum for {site_text(parse_site(summary['site']))}"
    return (
        f"The strength is scaled from {summary['scaled_from_ghz']:g} GHz to this band by {law}: "
        f"× {three_figures(summary['power_scaling'])}"
    )


def _quartile(row: Summary) -> str:
    if row["rms_mk"] is None:
        return "*"
    return f"{'*' if row['upper_limit'] else ''}{three_figures(row['rms_mk'])}"


def _receiver(summary: Summary) -> str:
    if summary["thermal_rms_mk"] is None:
        return "To compare with the receiver's noise, give its temperature (--tsys) and bandwidth."
    rows = [
        [f"{row['height_m']:g} m", three_figures(row["threshold_mk2_m"]), _share(row)]
        for row in summary["receiver_dominates"]
    ]
    lines = aligned([["height", "below (mK² m)", "fraction of time"], *rows]).splitlines()
    methods = ["", *(f"  {row['method']}" for row in summary["receiver_dominates"])]
    return "\n".join(
        [
            f"Receiver, eq. 27: {three_figures(summary['thermal_rms_mk'])} {_unit(summary)}. "
            "It dominates while A h^8/3 is low enough:",
            *map(str.__add__, lines, methods),
        ]
    )


def _share(row: Summary) -> str:
    bounds = f"{row['low']:.0%} to {row['high']:.0%}"
    if row["fraction"] is None:
        return bounds
    return f"{row['fraction']:.0%}" + (f" ({bounds})" if row["low"] < row["high"] else "")

"""A forecast in words."""

from itertools import groupby
from typing import Any

from wetsky.physics.site import parse_site, site_text
from wetsky.report.text import aligned, counted, three_figures

Summary = dict[str, Any]  # a forecast, as `wetsky predict --json` prints it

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
_ARRAY_PARTS = {
    "beam_deg": "beam {:g}°",
    "diameter_m": "aperture {:g} m",
    "net_uk_sqrt_s": "NET {:g} µK √s",
    "field_deg": "field {:g}°",
}
_LOST = "\n* at most an upper limit: lost in the noise of the site's own data"


def strength_text(summary: Summary) -> str:
    strength = (
        f"A h^8/3 = {three_figures(summary['strength_mk2_m'])} mK² m (Rayleigh-Jeans) "
        f"at a height of {summary['height_m']:g} m"
    )
    setting = "\n".join([*_setting(summary), strength, _scaling(summary)])
    if _is_scan(summary):
        return f"{setting}\n\n{_scan_results(summary)}\n{_scan_notes(summary)}"
    results = {"Atmosphere, full integral": summary["rms_mk"]} | {
        f"Closed form, {name}": rms for name, rms in summary["closed_forms_rms_mk"].items()
    }
    if summary["thermal_rms_mk"] is not None:
        results["Receiver, eq. 27"] = summary["thermal_rms_mk"]
    parts = [
        setting,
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
    if _is_scan(summary):
        table, unit, these, end = _scan_table, "", "an rms", _scan_notes(summary)
    else:
        table, unit, these, end = _by_height, f", in {_unit(summary)}", "these", _receiver(summary)
    noise = f"Atmosphere at each quartile{unit}\n{table(summary, '')}"
    if excess := summary["power_over_am"]:
        noise += (
            f"\nThe paper's 9 µm/mK makes {these} {excess**0.5:.1f} times higher than today's "
            f"spectroscopy would ({excess:.1f} times in power)."
        )
    if layer := summary["debiased_layer"]:
        noise += f"\n\nBy the debiased estimate, with {_shape(layer)}\n"
        noise += table(summary, "debiased_")
    setting = "\n".join([*_setting(summary), season, *_source_lines(summary), _scaling(summary)])
    return "\n\n".join([setting, noise, end])


def _by_height(summary: Summary, prefix: str) -> str:
    """The noise at each height and quartile, from the keys with this prefix."""
    rows, lost = [["height", *(f"{row['quartile']}%" for row in summary["quartiles"][:3])]], False
    for height_m, quartiles in groupby(summary["quartiles"], lambda row: row["height_m"]):
        rows.append([f"{height_m:g} m"])
        for row in quartiles:
            rms_mk = row[f"{prefix}rms_mk"]
            marked = rms_mk is None or row[f"{prefix}upper_limit"]
            rows[-1].append("*" * marked + ("" if rms_mk is None else three_figures(rms_mk)))
            lost |= marked
    return aligned(rows) + _LOST * lost


def _is_scan(summary: Summary) -> bool:
    return bool(summary["instrument"]["kind"] == "scanning")


def _scan_columns(summary: Summary) -> list[tuple[str, str, str]]:
    """The key, name and unit of each result that the array has."""
    array = summary["instrument"]
    return [
        ("amplitude_mk2", "A h^5/3", "mK² rad^-5/3"),
        ("psd_1hz_mk2_per_hz", "spectrum at 1 Hz", "mK²/Hz"),
        *[("knee_hz", "knee", "Hz")] * bool(array["net_uk_sqrt_s"]),
        *[("field_rms_mk", "rms over the field", "mK")] * bool(array["field_deg"]),
    ]


def _figure_or_none(value: float | None) -> str:
    return "none" if value is None else three_figures(value)


def _scan_results(summary: Summary) -> str:
    return aligned(
        (f"{name} ({unit})", _figure_or_none(summary[key]))
        for key, name, unit in _scan_columns(summary)
    )


def _scan_table(summary: Summary, prefix: str) -> str:
    keys, names, units = zip(*_scan_columns(summary), strict=True)
    rows = [["height", "quartile", *names], ["", "", *(f"({unit})" for unit in units)]]
    for row in summary["quartiles"]:
        is_lost = row[f"{prefix}upper_limit"] or row[f"{prefix}psd_1hz_mk2_per_hz"] is None
        rows.append([f"{row['height_m']:g} m", f"{'*' * is_lost}{row['quartile']}%"])
        rows[-1] += [_figure_or_none(row[prefix + key]) for key in keys]
    return aligned(rows) + _LOST * any("*" in row[1] for row in rows)


def _scan_notes(summary: Summary) -> str:
    scale, white = summary["temperature"], summary["white_mk2_per_hz"]
    return "\n".join(
        [
            f"Temperatures are {scale}{', but A is Rayleigh-Jeans' * (scale == 'CMB')}. "
            "The spectrum is one detector's, and one-sided.",
            f"The knee is where it falls to the white level, {three_figures(white)} mK²/Hz."
            if white
            else "For the knee, give a detector's white noise (--net).",
            "The rms is what is left at one instant, once the field's mean is removed."
            if summary["instrument"]["field_deg"]
            else "For what is left without the common mode, give the field of view (--field).",
        ]
    )


def _shape(layer: Summary) -> str:
    sizes = (("thickness", layer["thickness_m"]), ("outer scale", layer["outer_scale_m"]))
    words = ", ".join(f"{name} {size_m:g} m" for name, size_m in sizes if size_m)
    return words or "the -11/3 law on every scale"


def _source_lines(summary: Summary) -> list[str]:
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


def instrument_line(summary: Summary) -> str:
    instrument = summary["instrument"]
    if not _is_scan(summary):
        return _INSTRUMENTS[instrument["kind"]].format(**instrument)
    parts = [text.format(instrument[key]) for key, text in _ARRAY_PARTS.items() if instrument[key]]
    speed = instrument["speed_deg_per_s"]
    return ", ".join([f"Array scanning at {speed:g}°/s" if speed else "Staring array", *parts])


def _setting(summary: Summary) -> list[str]:
    band = f", {summary['bandwidth_ghz']:g} GHz wide" if summary["bandwidth_ghz"] else ""
    averaged = "" if _is_scan(summary) else f"; averaged for {summary['time_s']:g} s"
    return [
        instrument_line(summary),
        f"{summary['frequency_ghz']:g} GHz{band}; elevation {summary['elevation_deg']:g}°; wind "
        f"{summary['wind_mps']:g} m/s at {summary['wind_angle_deg']:g}°{averaged}",
        f"Layer: {_shape(summary)}",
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


def _receiver(summary: Summary) -> str:
    if summary["thermal_rms_mk"] is None:
        return "To compare with the receiver's noise, give its temperature (--tsys) and bandwidth."
    rows = [
        [f"{row['height_m']:g} m", three_figures(row["threshold_mk2_m"]), _share(row)]
        for row in summary["receiver_dominates"]
    ]
    lines = aligned([["height", "below (mK² m)", "fraction of time"], *rows]).splitlines()
    methods = ["", *(f"  {row['method']}" for row in summary["receiver_dominates"])]
    heading = (
        f"Receiver, eq. 27: {three_figures(summary['thermal_rms_mk'])} {_unit(summary)}. "
        "It dominates while A h^8/3 is low enough:"
    )
    return "\n".join([heading, *map(str.__add__, lines, methods)])


def _share(row: Summary) -> str:
    bounds = f"{row['low']:.0%} to {row['high']:.0%}"
    if row["fraction"] is None:
        return bounds
    return f"{row['fraction']:.0%}" + (f" ({bounds})" if row["low"] < row["high"] else "")

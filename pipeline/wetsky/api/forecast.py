"""Forecasts as plain records, which `wetsky predict --json` prints as they are."""

import math
import time
from dataclasses import asdict, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from wetsky.clock import iso_time
from wetsky.errors import UsageError
from wetsky.physics.experiment import Experiment
from wetsky.physics.instruments import Baseline, Chop, ClosedForm, Sweep
from wetsky.physics.limits import require_range
from wetsky.physics.residual import LOWEST_SLAB_DEG
from wetsky.physics.scanning import Scan, ScanningArray, ScanResults
from wetsky.physics.site import parse_site
from wetsky.report.prediction import Summary

if TYPE_CHECKING:
    from wetsky.workflow.strengths import SeasonStrengths

# A closed form further than this from the integral, in rms, draws a warning. It is a third in
# power, and so as large as the uncertainty of a season's own quartiles.
CLOSED_FORM_TOLERANCE = 0.15
_KINDS = {Chop: "chopped", Sweep: "swept", Baseline: "interferometer", ScanningArray: "scanning"}
_SPECTRUM_HZ = np.logspace(-3, 2, 101)


def strength_forecast(
    experiment: Experiment | Scan,
    strength_mk2_m: float,
    height_m: float,
    strength_ghz: float | None = None,
) -> Summary:
    """The noise under one layer. Without `strength_ghz`, the strength is at the observing band."""
    require_range("strength", strength_mk2_m, 1e-30, 1e30, "mK² m")
    scaling = experiment.power_scaling(strength_ghz)
    in_band_mk2_m = strength_mk2_m * scaling
    if isinstance(experiment, Scan):
        (noise,) = _scan_noise(experiment, height_m, [in_band_mk2_m])
        more_warnings = experiment.approximations({height_m: in_band_mk2_m})
    else:
        noise, more_warnings = _beside_closed_forms(experiment, height_m, in_band_mk2_m)
    return {
        **noise,
        "strength_mk2_m": in_band_mk2_m,
        "height_m": height_m,
        **_setting(experiment, strength_ghz, scaling),
        "warnings": experiment.cautions(height_m) + more_warnings,
    }


def _beside_closed_forms(
    experiment: Experiment, height_m: float, in_band_mk2_m: float
) -> tuple[Summary, list[str]]:
    """The rms by the integral and by each closed form, and a warning if the first is far off."""
    rms_mk = np.sqrt(in_band_mk2_m * experiment.variance(height_m))
    forms, headline = experiment.closed_forms(height_m), experiment.headline
    closed_mk = {form.name: np.sqrt(in_band_mk2_m * form.variance) for form in forms}
    first = forms[0]
    summary: Summary = {
        "rms_mk": float(rms_mk[headline]),
        "closed_form_rms_mk": float(closed_mk[first.name][headline]),
        "closed_form": first.name,
        "closed_forms_rms_mk": {name: float(rms[headline]) for name, rms in closed_mk.items()},
    }
    if isinstance(sweep := experiment.instrument, Sweep):
        thermal_mk = experiment.thermal_mk()
        summary["channels"] = [
            {
                "channel": index + 1,
                "cycles_per_rad": float(wavenumber),
                "rms_mk": float(rms_mk[index]),
                "closed_form_rms_mk": float(closed_mk[first.name][index]),
                "thermal_rms_mk": None if thermal_mk is None else float(thermal_mk[index]),
            }
            for index, wavenumber in enumerate(sweep.wavenumbers)
        ]
    ratio = summary["closed_form_rms_mk"] / summary["rms_mk"]
    return summary, _misfit(experiment, first, ratio)


def season_forecast(
    experiment: Experiment | Scan, season: "SeasonStrengths", height_m: float | None = None
) -> tuple[Experiment | Scan, Summary]:
    """The noise at each height and quartile, and the experiment with the season's defaults."""
    from wetsky.report.records import conversion_of, excess_of
    from wetsky.stats.quartiles import QUARTILES

    name, settings = season.summary["season"], season.summary["settings"]
    if height_m not in (None, *season.quartiles_mk2_m):
        heights = ", ".join(f"{each:g}" for each in season.quartiles_mk2_m)
        raise UsageError(f"season {name} was fitted at heights of {heights} m, not {height_m:g}")
    estimate, estimate_warnings = _leading_estimate(season.summary)
    if experiment.site is None and settings["site"]:
        experiment = replace(experiment, site=parse_site(settings["site"]))
    beside = season.debiased if estimate == "paper" else None
    chosen, debiased = experiment, _under_fitted_layer(experiment, season.summary, "debiased")
    debiased_layer = {"thickness_m": debiased.thickness_m, "outer_scale_m": debiased.outer_scale_m}
    experiment = _under_fitted_layer(experiment, season.summary, estimate)
    scaling = experiment.power_scaling(settings["frequency_ghz"])
    heights_m = [each for each in season.quartiles_mk2_m if height_m in (None, each)]
    rows = []
    for height in heights_m:
        noise = _quartile_noise(experiment, season, height, scaling)
        if beside:
            second = _quartile_noise(debiased, beside, height, scaling)
            for row, more in zip(noise, second, strict=True):
                row |= {f"debiased_{key}": value for key, value in more.items()}
        rows += [
            {"height_m": height, "quartile": quartile} | row
            for quartile, row in zip(QUARTILES, noise, strict=True)
        ]
    warnings = _overruled(chosen, season.summary, estimate) + estimate_warnings
    warnings += experiment.cautions(min(heights_m))
    warnings += _approximations(experiment, season, heights_m, scaling)
    if beside:
        causes = {each.partition(";")[0] for each in warnings}
        others = _overruled(chosen, season.summary, "debiased")
        others += _approximations(debiased, beside, heights_m, scaling)
        new = (each for each in others if each.partition(";")[0] not in causes)
        warnings += [f"for the debiased estimate, {each}" for each in new]
    against_receiver = {}
    if isinstance(experiment, Experiment):
        against_receiver["receiver_dominates"] = _fractions(experiment, season, heights_m, scaling)
    if season.out_of_date:
        warnings.append(
            f"season {name} comes from the last good build, and {season.out_of_date}; "
            "`wetsky run` brings it up to date"
        )
    return experiment, {
        "season": name,
        "synthetic": season.summary["synthetic"],
        "estimate": estimate,
        "build": _build(season),
        "fitted_thickness_m": _fitted_layer(season.summary, estimate)[0],
        "um_per_mk": conversion_of(season.summary, estimate).get("um_per_mk"),
        "power_over_am": excess_of(season.summary, estimate),
        "debiased_layer": debiased_layer if beside else None,
        "quartiles": rows,
        **against_receiver,
        **_setting(experiment, settings["frequency_ghz"], scaling),
        "warnings": warnings,
    }


def _overruled(chosen: Experiment | Scan, summary: Summary, estimate: str) -> list[str]:
    """A warning for each length of the layer that the user chose against the season's."""
    return [
        f"season {summary['season']} was fitted with {size} "
        f"{'none' if fitted_m is None else f'{fitted_m:g} m'}, and this forecast has {chosen_m:g} m"
        for size, fitted_m, chosen_m in zip(
            ("thickness", "outer scale"),
            _fitted_layer(summary, estimate),
            (chosen.thickness_m, chosen.outer_scale_m),
            strict=True,
        )
        if chosen_m not in (None, fitted_m)
    ]


def _approximations(
    experiment: Experiment | Scan, season: "SeasonStrengths", heights_m: list[float], scaling: float
) -> list[str]:
    """Those that fail for a scan, at the season's medians."""
    if not isinstance(experiment, Scan):
        return []
    medians = {each: scaling * season.quartiles_mk2_m[each][1] for each in sorted(heights_m)}
    return experiment.approximations(medians)


def _fitted_layer(summary: Summary, estimate: str) -> tuple[float, float | None]:
    """The thickness and the outer scale. Products of earlier releases have only the table's."""
    if estimate != "paper" and (layer := summary.get("layer")):
        return layer["thickness_m"]["value"], layer["outer_scale_m"]["value"]
    table = summary["table"]
    return table["thickness_m"][0], summary["settings"]["outer_scale_m"] or table["outer_scale_m"]


def _under_fitted_layer(
    experiment: Experiment | Scan, summary: Summary, estimate: str
) -> Experiment | Scan:
    """What the user chose stands. The paper's recipe forecasts with no thickness, as §5 does."""
    thickness_m, outer_scale_m = _fitted_layer(summary, estimate)
    as_slab = estimate != "paper" and experiment.elevation_deg >= LOWEST_SLAB_DEG
    if as_slab and experiment.thickness_m is None:
        experiment = replace(experiment, thickness_m=thickness_m)
    if experiment.outer_scale_m is None:
        experiment = replace(experiment, outer_scale_m=outer_scale_m)
    return experiment


def _fractions(
    experiment: Experiment, season: "SeasonStrengths", heights_m: list[float], scaling: float
) -> list[Summary]:
    """At each height, the strength below which the receiver dominates, and how often that is."""
    if (thermal_mk := experiment.thermal_mk()) is None:
        return []
    rows = []
    for height_m in heights_m:
        threshold = float((thermal_mk**2 / experiment.variance(height_m))[experiment.headline])
        share = _time_below(season, height_m, threshold / scaling)
        rows.append({"height_m": height_m, "threshold_mk2_m": threshold} | share)
    return rows


def _time_below(season: "SeasonStrengths", height_m: float, threshold_mk2_m: float) -> Summary:
    from wetsky.report.csv_tables import MOST_ROWS
    from wetsky.stats.time_fraction import from_quartiles, from_samples

    if height_m not in season.samples:
        quartiles_mk2_m = season.quartiles_mk2_m[height_m]
        return asdict(from_quartiles(quartiles_mk2_m, season.upper_limit, threshold_mk2_m))
    samples, weights = season.samples[height_m]
    noun = "quantiles" if len(samples) == MOST_ROWS < season.summary["n_used"] else "samples"
    return asdict(from_samples(samples, threshold_mk2_m, weights, noun))


def _leading_estimate(summary: Summary) -> tuple[str, list[str]]:
    """Which estimate fills Table 1: "paper", "debiased", or "only" where the two are one."""
    debiased = summary.get("debiased")
    if debiased and debiased["quartiles"].items() <= summary["quartiles"].items():
        return "only", []
    if summary["table"].get("estimate") != "debiased":
        return "paper", []
    if debiased:
        return "debiased", []
    return "paper", [
        f"season {summary['season']} has no debiased estimate, so this forecast has the paper's: "
        f"{summary['debiased_reason']}"
    ]


def _build(season: "SeasonStrengths") -> Summary | None:
    """How old the products are. They hold no times of their own, so the files' are used."""
    if season.built_s is None:
        return None
    return {
        "written": iso_time(round(season.built_s * 1e6)),
        "age_hours": max(time.time() - season.built_s, 0) / 3600,
        "data_end": season.summary.get("end"),
        "out_of_date": season.out_of_date,
    }


def _quartile_noise(
    experiment: Experiment | Scan, season: "SeasonStrengths", height_m: float, scaling: float
) -> list[Summary]:
    """Noise can leave a quiet quartile negative, and then its results are None."""
    strengths_mk2_m = (scaling * season.quartiles_mk2_m[height_m]).tolist()
    if isinstance(experiment, Scan):
        noise = _scan_noise(experiment, height_m, strengths_mk2_m)
    else:
        noise = _averaged_noise(experiment, height_m, strengths_mk2_m)
    return [
        {"upper_limit": limit, "strength_mk2_m": strength} | row
        for limit, strength, row in zip(season.upper_limit, strengths_mk2_m, noise, strict=True)
    ]


def _averaged_noise(
    experiment: Experiment, height_m: float, strengths_mk2_m: list[float]
) -> list[Summary]:
    rows, variances = [], experiment.variance(height_m)
    for strength in strengths_mk2_m:
        rms_mk = [math.sqrt(strength * each) if strength > 0 else None for each in variances]
        every = {"channel_rms_mk": rms_mk} if isinstance(experiment.instrument, Sweep) else {}
        rows.append({"rms_mk": rms_mk[experiment.headline], **every})
    return rows


def _scan_noise(scan: Scan, height_m: float, strengths_mk2_m: list[float]) -> list[Summary]:
    unit_psd = scan.psd(height_m, 1, _SPECTRUM_HZ).tolist()
    nothing = dict.fromkeys(each.name for each in fields(ScanResults))
    return [
        {
            **(asdict(scan.results(height_m, strength)) if strength > 0 else nothing),
            "amplitude_mk2": strength / height_m,
            "psd_mk2_per_hz": [strength * each if strength > 0 else None for each in unit_psd],
        }
        for strength in strengths_mk2_m
    ]


def _setting(experiment: Experiment | Scan, from_ghz: float | None, scaling: float) -> Summary:
    settings = asdict(experiment)
    instrument = {"kind": _KINDS[type(experiment.instrument)], **settings.pop("instrument")}
    if isinstance(experiment, Scan):
        settings["frequency_hz"] = _SPECTRUM_HZ.tolist()
        settings["white_mk2_per_hz"] = experiment.instrument.white_mk2_per_hz
    else:
        thermal_mk, headline = experiment.thermal_mk(), experiment.headline
        settings["thermal_rms_mk"] = None if thermal_mk is None else float(thermal_mk[headline])
        if isinstance(experiment.instrument, Sweep):
            instrument["channel"] = headline + 1
    return {
        "temperature": {"rj": "Rayleigh-Jeans", "cmb": "CMB"}[settings.pop("temperature")],
        "cmb_per_rayleigh_jeans": experiment.cmb_per_rayleigh_jeans,
        "scaled_from_ghz": from_ghz,
        "power_scaling": scaling,
        "frequency_ghz": instrument.pop("frequency_ghz"),
        "instrument": instrument,
        **settings,
    }


def _misfit(experiment: Experiment, form: ClosedForm, ratio: float) -> list[str]:
    if abs(ratio - 1) <= CLOSED_FORM_TOLERANCE:
        return []
    bent = experiment.thickness_m or experiment.outer_scale_m
    return [
        f"the closed form, {form.name}, does not hold here: it is {ratio:.3g} times the full "
        f"integral. It needs {form.needs}"
        + ("; it also leaves out the thickness and the outer scale" if bent else "")
    ]

"""Forecasts as plain records, which `wetsky predict --json` prints as they are."""

import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.physics.experiment import Experiment
from wetsky.physics.instruments import Baseline, Chop, ClosedForm, Sweep
from wetsky.physics.limits import require_range

Summary = dict[str, Any]

# A closed form further than this from the integral, in rms, draws a warning.
CLOSED_FORM_TOLERANCE = 0.15
_KINDS = {Chop: "chopped", Sweep: "swept", Baseline: "interferometer"}


def strength_forecast(
    experiment: Experiment,
    strength_mk2_m: float,
    height_m: float,
    strength_ghz: float | None = None,
) -> Summary:
    """The noise under one layer. Without `strength_ghz`, the strength is at the observing band."""
    require_range("strength", strength_mk2_m, 1e-30, 1e30, "mK² m")
    scaling = experiment.power_scaling(strength_ghz)
    in_band_mk2_m = strength_mk2_m * scaling
    rms_mk = np.sqrt(in_band_mk2_m * experiment.variance(height_m))
    forms, headline = experiment.closed_forms(height_m), experiment.headline
    closed_mk = {form.name: np.sqrt(in_band_mk2_m * form.variance) for form in forms}
    first = forms[0]
    summary = {
        "rms_mk": float(rms_mk[headline]),
        "closed_form_rms_mk": float(closed_mk[first.name][headline]),
        "closed_form": first.name,
        "closed_forms_rms_mk": {name: float(rms[headline]) for name, rms in closed_mk.items()},
        "strength_mk2_m": in_band_mk2_m,
        "height_m": height_m,
        **_setting(experiment, strength_ghz, scaling),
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
    summary["warnings"] = experiment.cautions(height_m) + _misfit(experiment, first, ratio)
    return summary


def season_forecast(
    experiment: Experiment, season: str, workflow: Path | None = None, height_m: float | None = None
) -> tuple[Experiment, Summary]:
    """The noise at each height and quartile, and the experiment with the season's defaults.

    With no workflow, the seasons are the paper's.
    """
    from wetsky.stats.quartiles import QUARTILES
    from wetsky.stats.time_fraction import from_quartiles, from_samples
    from wetsky.workflow.strengths import season_strengths

    fit = season_strengths(workflow, season)
    if height_m not in (None, *fit.heights_m):
        heights = ", ".join(f"{each:g}" for each in fit.heights_m)
        raise UsageError(f"season {season} was fitted at heights of {heights} m, not {height_m:g}")
    warnings = [
        f"season {season} was fitted with {name} {'none' if fitted is None else f'{fitted:g} m'}, "
        f"and this forecast has {chosen:g} m"
        for name, fitted, chosen in (
            ("thickness", fit.thickness_m, experiment.thickness_m),
            ("outer scale", fit.outer_scale_m, experiment.outer_scale_m),
        )
        if chosen is not None and chosen != fitted
    ]
    experiment = replace(
        experiment,
        site=experiment.site or fit.site,
        outer_scale_m=fit.outer_scale_m
        if experiment.outer_scale_m is None
        else experiment.outer_scale_m,
    )
    scaling = experiment.power_scaling(fit.frequency_ghz)
    setting = _setting(experiment, fit.frequency_ghz, scaling)
    heights_m = [each for each in fit.heights_m if height_m in (None, each)]
    rows, fractions = [], []
    for height in heights_m:
        index = fit.heights_m.index(height)
        variances, strengths = experiment.variance(height), scaling * fit.quartiles_mk2_m[index]
        for quartile, strength, limit in zip(QUARTILES, strengths, fit.upper_limit, strict=True):
            rows.append(
                {"height_m": height, "quartile": quartile, "upper_limit": limit}
                | _quartile_noise(experiment, float(strength), variances)
            )
        if setting["thermal_rms_mk"] is not None:
            threshold = setting["thermal_rms_mk"] ** 2 / float(variances[experiment.headline])
            share = (
                from_quartiles(strengths, fit.upper_limit, threshold)
                if fit.samples_mk2_m is None
                else from_samples(scaling * fit.samples_mk2_m[index], threshold)
            )
            fractions.append({"height_m": height, "threshold_mk2_m": threshold} | asdict(share))
    return experiment, {
        "season": fit.name,
        "synthetic": fit.synthetic,
        "fitted_thickness_m": fit.thickness_m,
        "um_per_mk": fit.um_per_mk,
        "quartiles": rows,
        "receiver_dominates": fractions,
        **setting,
        "warnings": warnings + experiment.cautions(min(heights_m)),
    }


def _quartile_noise(experiment: Experiment, strength_mk2_m: float, variances: Floats) -> Summary:
    """Noise can leave a quiet quartile negative, and then it has no rms."""
    rms_mk = [
        math.sqrt(strength_mk2_m * each) if strength_mk2_m > 0 else None for each in variances
    ]
    every = {"channel_rms_mk": rms_mk} if isinstance(experiment.instrument, Sweep) else {}
    return {"strength_mk2_m": strength_mk2_m, "rms_mk": rms_mk[experiment.headline], **every}


def _setting(experiment: Experiment, from_ghz: float | None, scaling: float) -> Summary:
    thermal_mk, settings = experiment.thermal_mk(), asdict(experiment)
    instrument = {"kind": _KINDS[type(experiment.instrument)], **settings.pop("instrument")}
    if isinstance(experiment.instrument, Sweep):
        instrument["channel"] = experiment.headline + 1
    return {
        "thermal_rms_mk": None if thermal_mk is None else float(thermal_mk[experiment.headline]),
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

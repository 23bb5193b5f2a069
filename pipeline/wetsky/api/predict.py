"""Predict an instrument's atmospheric noise, with astropy quantities in and out."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.units import Quantity

from wetsky.api.forecast import Summary, season_forecast, strength_forecast
from wetsky.api.quantities import number, optional, plain_value
from wetsky.errors import WetskyWarning
from wetsky.physics.apertures import Aperture
from wetsky.physics.experiment import Experiment, Temperature
from wetsky.physics.instruments import Baseline, Chop, Sweep, Taper
from wetsky.physics.site import parse_site
from wetsky.physics.vapour import Law

SiteLike = str | Mapping[str, float | Quantity]

_STRENGTH = u.mK**2 * u.m
# The ending of a record's key, and the unit that takes its place in a table.
_SUFFIXES = {"_mk2_m": _STRENGTH, "_mk": u.mK, "_m": u.m, "_per_rad": 1 / u.rad}


class _Instrument:
    def __post_init__(self) -> None:
        self._filter(40.0)  # so that a mistake fails where it is made

    def _filter(self, frequency_ghz: float) -> Chop | Sweep | Baseline:
        raise NotImplementedError


@dataclass(frozen=True)
class Chopped(_Instrument):
    """Gaussian beams of FWHM `beam`, `chop` apart. Two give half their difference."""

    chop: Quantity
    beam: Quantity
    beams: int = 2

    def _filter(self, frequency_ghz: float) -> Chop:
        chop_deg, beam_deg = number("chop", self.chop, u.deg), number("beam", self.beam, u.deg)
        return Chop(beam_deg, frequency_ghz, chop_deg, self.beams)


@dataclass(frozen=True)
class Swept(_Instrument):
    """A Gaussian beam swept over `sweep`. Channel k is the amplitude of k cycles per sweep.

    Single results are for `channel`, which is the middle one by default.
    """

    sweep: Quantity
    beam: Quantity
    taper: Taper = "hann"
    channel: int | None = None

    def _filter(self, frequency_ghz: float) -> Sweep:
        sweep_deg, beam_deg = number("sweep", self.sweep, u.deg), number("beam", self.beam, u.deg)
        return Sweep(beam_deg, frequency_ghz, sweep_deg, self.taper, self.channel)


@dataclass(frozen=True)
class Interferometer(_Instrument):
    """Two apertures, `gap` from edge to edge. Both lobes count, as in eq. 26."""

    diameter: Quantity
    gap: Quantity
    aperture: Aperture = "horn"

    def _filter(self, frequency_ghz: float) -> Baseline:
        diameter_m, gap_m = number("diameter", self.diameter, u.m), number("gap", self.gap, u.m)
        return Baseline(diameter_m, gap_m, frequency_ghz, self.aperture)


@dataclass(frozen=True, kw_only=True)
class Observation:
    """`wind` is projected on the sky, at `wind_angle` to the chop, sweep or baseline.

    Thermal noise needs `system_temperature` (Rayleigh-Jeans) and `bandwidth`. Results are
    Rayleigh-Jeans temperatures, or with `temperature="cmb"` changes in CMB temperature.
    """

    time: Quantity
    frequency: Quantity
    elevation: Quantity
    wind: Quantity
    wind_angle: Quantity = field(default_factory=lambda: 90 * u.deg)
    bandwidth: Quantity | None = None
    system_temperature: Quantity | None = None
    temperature: Temperature = "rj"

    def __post_init__(self) -> None:
        self._numbers()

    def _numbers(self) -> dict[str, Any]:
        return {
            "time_s": number("time", self.time, u.s),
            "frequency_ghz": number("frequency", self.frequency, u.GHz),
            "elevation_deg": number("elevation", self.elevation, u.deg),
            "wind_mps": number("wind", self.wind, u.m / u.s),
            "wind_angle_deg": number("wind_angle", self.wind_angle, u.deg),
            "bandwidth_ghz": optional("bandwidth", self.bandwidth, u.GHz),
            "system_k": optional("system_temperature", self.system_temperature, u.K),
            "temperature": self.temperature,
        }


@dataclass(frozen=True)
class Prediction:
    """`strength` is at the observing band. `channels` has a row for each channel of a sweep."""

    rms: Quantity
    closed_form_rms: Quantity
    thermal_rms: Quantity | None
    temperature: str
    strength: Quantity
    channels: QTable | None


@dataclass(frozen=True)
class Forecast:
    """`quartiles` has a row for each height and quartile, `receiver_dominates` for each height.

    NaN marks a value that the season does not give.
    """

    quartiles: QTable
    thermal_rms: Quantity | None
    receiver_dominates: QTable | None
    temperature: str
    synthetic: bool


def predict(
    instrument: Chopped | Swept | Interferometer,
    observation: Observation,
    *,
    strength: Quantity,
    height: Quantity,
    strength_frequency: Quantity | None = None,
    thickness: Quantity | None = None,
    outer_scale: Quantity | None = None,
    site: SiteLike | None = None,
    scaling: Law = "am",
) -> Prediction:
    """The residual noise (eq. 6) under a layer whose A h^8/3 is `strength`, Rayleigh-Jeans.

    The strength is at the observing frequency, unless `strength_frequency` is given; then it is
    scaled by the spectrum of `site`, or by ν⁴ with `scaling="nu4"`. The layer has the -11/3 law,
    unless it has a `thickness` or an `outer_scale`. A failed assumption is a `WetskyWarning`.
    """
    summary = strength_forecast(
        _experiment(instrument, observation, thickness, outer_scale, site, scaling),
        number("strength", strength, _STRENGTH),
        number("height", height, u.m),
        optional("strength_frequency", strength_frequency, u.GHz),
    )
    return Prediction(
        rms=summary["rms_mk"] * u.mK,
        closed_form_rms=summary["closed_form_rms_mk"] * u.mK,
        strength=summary["strength_mk2_m"] * _STRENGTH,
        channels=_table(summary.get("channels")),
        **_warn_and_share(summary),
    )


def forecast(
    instrument: Chopped | Swept | Interferometer,
    observation: Observation,
    season: str,
    *,
    workflow: str | os.PathLike[str] | None = None,
    thickness: Quantity | None = None,
    outer_scale: Quantity | None = None,
    site: SiteLike | None = None,
    scaling: Law = "am",
) -> Forecast:
    """The noise through a season of a built workflow, or the paper's "pole-1996" or "chile-1996".

    The season gives the site and the outer scale by default, and is scaled to the observing band.
    """
    experiment = _experiment(instrument, observation, thickness, outer_scale, site, scaling)
    _, summary = season_forecast(experiment, season, None if workflow is None else Path(workflow))
    return Forecast(
        quartiles=_table(summary["quartiles"]),
        receiver_dominates=_table(summary["receiver_dominates"]),
        synthetic=summary["synthetic"],
        **_warn_and_share(summary),
    )


def _experiment(
    instrument: _Instrument,
    observation: Observation,
    thickness: Quantity | None,
    outer_scale: Quantity | None,
    site: SiteLike | None,
    scaling: Law,
) -> Experiment:
    numbers = observation._numbers()
    return Experiment(
        instrument._filter(numbers.pop("frequency_ghz")),
        thickness_m=optional("thickness", thickness, u.m),
        outer_scale_m=optional("outer_scale", outer_scale, u.m),
        site=None if site is None else parse_site(plain_value("site", site)),
        scaling=scaling,
        **numbers,
    )


def _warn_and_share(summary: Summary) -> dict[str, Any]:
    """Raise the warnings, and return the fields that both results have."""
    for message in summary["warnings"]:
        warnings.warn(message, WetskyWarning, stacklevel=3)
    thermal_mk = summary["thermal_rms_mk"]
    return {
        "thermal_rms": None if thermal_mk is None else thermal_mk * u.mK,
        "temperature": summary["temperature"],
    }


def _table(rows: list[Summary] | None) -> QTable | None:
    if not rows:
        return None
    table = QTable()
    for key in rows[0]:
        values = np.array([row[key] for row in rows])
        values = values.astype(float) if values.dtype == object else values  # None becomes NaN
        suffix = next((each for each in _SUFFIXES if key.endswith(each)), "")
        table[key.removesuffix(suffix)] = values * _SUFFIXES[suffix] if suffix else values
    return table

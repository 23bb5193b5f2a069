"""Predict an instrument's atmospheric noise, with astropy quantities in and out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypedDict, Unpack, overload

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.units import Quantity

from wetsky.api.calls import PathLike, as_path, warn
from wetsky.api.forecast import season_forecast, strength_forecast
from wetsky.api.instruments import Chopped, Instrument, Interferometer, Observation, Scanning, Swept
from wetsky.api.quantities import number, optional, plain_value, unit_in_name
from wetsky.errors import UsageError
from wetsky.physics.experiment import Experiment
from wetsky.physics.scanning import Scan, ScanningArray
from wetsky.physics.site import parse_site
from wetsky.physics.vapour import Law
from wetsky.report.prediction import Summary, season_text, strength_text

SiteLike = str | Mapping[str, float | Quantity]

_STRENGTH = u.mK**2 * u.m


class _Sky(TypedDict, total=False):
    strength_frequency: Quantity | None
    thickness: Quantity | None
    outer_scale: Quantity | None
    site: SiteLike | None
    scaling: Law


@dataclass(frozen=True, repr=False)
class Prediction:
    """The noise under one layer, as `predict` returns it. It prints as `wetsky predict` does.

    Attributes
    ----------
    rms : Quantity, mK
        The atmosphere's noise, by the full integral.
    closed_form_rms : Quantity, mK
        The same by the paper's closed form, which holds only in a limit.
    thermal_rms : Quantity, mK, or None
        The receiver's noise, if the observation has a system temperature.
    temperature : str
        The scale of these: "Rayleigh-Jeans" or "CMB".
    strength : Quantity, mK² m
        A h^8/3 in the observing band.
    channels : QTable or None
        For a sweep, a row for each channel.

    Examples
    --------
    >>> noise = wetsky.predict(horns, observation, strength=1200 * u.mK**2 * u.m, height=1 * u.km)
    >>> print(noise)
    Two horn apertures of 0.187 m, gap 0 m, both lobes
    ...
    Atmosphere, full integral  0.0259 mK rms (Rayleigh-Jeans)
    ...
    """

    rms: Quantity
    closed_form_rms: Quantity
    thermal_rms: Quantity | None
    temperature: str
    strength: Quantity
    channels: QTable | None
    _text: str = field(default="", compare=False)

    def __repr__(self) -> str:
        return self._text or f"Prediction(rms={self.rms:.3g})"


@dataclass(frozen=True, repr=False)
class ScanPrediction:
    """What `predict` returns for a `Scanning` array. It prints as `wetsky predict` does.

    Attributes
    ----------
    frequency, psd : Quantity, Hz and mK²/Hz
        The atmosphere's one-sided spectrum in one detector, without its white noise.
    psd_1hz : Quantity, mK²/Hz
        That spectrum at 1 Hz.
    knee : Quantity, Hz, or None
        Where it falls to the white level, 2 NET². None with no NET, or if it is never above it.
    field_rms : Quantity, mK, or None
        Over the field at one instant, once the field's mean is removed.
    temperature : str
        The scale of these: "Rayleigh-Jeans" or "CMB".
    amplitude, strength : Quantity, mK² and mK² m
        A h^5/3 and A h^8/3 in the observing band, always Rayleigh-Jeans.

    Examples
    --------
    >>> array = wetsky.Scanning(speed=1 * u.deg / u.s, beam=0.1 * u.deg, net=300 * u.uK * u.s**0.5)
    >>> noise = wetsky.predict(array, observation, strength=1e4 * u.mK**2 * u.m, height=1 * u.km)
    >>> print(noise.knee.round(2))
    0.69 Hz
    """

    frequency: Quantity
    psd: Quantity
    psd_1hz: Quantity
    knee: Quantity | None
    field_rms: Quantity | None
    temperature: str
    amplitude: Quantity
    strength: Quantity
    _text: str = field(default="", compare=False)

    def __repr__(self) -> str:
        return self._text or f"ScanPrediction(psd_1hz={self.psd_1hz:.3g})"


@dataclass(frozen=True, repr=False)
class Forecast:
    """The noise through a season, as `forecast` returns it. It prints as `wetsky predict` does.

    Attributes
    ----------
    quartiles : QTable
        A row for each ``height`` and ``quartile``, with the ``strength`` (mK² m) in the observing
        band, the ``rms`` (mK), and whether these are an ``upper_limit``. NaN marks a value that
        the season does not give. Beside the paper's recipe stand ``debiased_strength``,
        ``debiased_rms`` and ``debiased_upper_limit``, if the season has that estimate. For a
        `Scanning` array, ``psd_1hz``, ``knee``, ``field_rms``, ``amplitude`` and ``psd`` take the
        place of ``rms``, as in `ScanPrediction`.
    thermal_rms : Quantity, mK, or None
        The receiver's noise, if the observation has a system temperature.
    receiver_dominates : QTable or None
        Then, for each ``height``, the ``fraction`` of time that the sky is the quieter.
    temperature : str
        The scale of the noise: "Rayleigh-Jeans" or "CMB".
    synthetic : bool
        Whether the season's data were simulated.
    estimate : {"paper", "debiased", "only"}
        The estimate behind it, which is the one that leads the season's Table 1. It is "only"
        for a season whose one estimate serves as both.
    age : Quantity, hours, or None
        Since the products were written. None where no products were read.
    frequency : Quantity, Hz, or None
        For a `Scanning` array, the frequencies of each row's ``psd``.

    Examples
    --------
    >>> print(wetsky.forecast(horns, observation, "pole-1996"))
    Two horn apertures of 0.187 m, gap 0 m, both lobes
    ...
    height      25%     50%     75%
    500 m   0.00943  0.0151  0.0268
    ...
    """

    quartiles: QTable
    thermal_rms: Quantity | None
    receiver_dominates: QTable | None
    temperature: str
    synthetic: bool
    estimate: str = "paper"
    age: Quantity | None = None
    frequency: Quantity | None = None
    _text: str = field(default="", compare=False)

    def __repr__(self) -> str:
        return self._text or str(self.quartiles)


@overload
def predict(
    instrument: Scanning,
    observation: Observation,
    *,
    strength: Quantity,
    height: Quantity,
    **sky: Unpack[_Sky],
) -> ScanPrediction: ...
@overload
def predict(
    instrument: Chopped | Swept | Interferometer,
    observation: Observation,
    *,
    strength: Quantity,
    height: Quantity,
    **sky: Unpack[_Sky],
) -> Prediction: ...
def predict(
    instrument: Chopped | Swept | Interferometer | Scanning,
    observation: Observation,
    *,
    strength: Quantity,
    height: Quantity,
    strength_frequency: Quantity | None = None,
    thickness: Quantity | None = None,
    outer_scale: Quantity | None = None,
    site: SiteLike | None = None,
    scaling: Law = "am",
) -> Prediction | ScanPrediction:
    """The atmospheric noise that is left in an instrument's output, under one layer (eq. 6).

    Parameters
    ----------
    instrument : Chopped, Swept, Interferometer or Scanning
    observation : Observation
    strength : Quantity, like mK² m
        The layer's A h^8/3, Rayleigh-Jeans.
    height : Quantity, length
        Of the layer.
    strength_frequency : Quantity, frequency, optional
        At which `strength` was measured. By default it is in the observing band already.
    thickness, outer_scale : Quantity, length, optional
        Of the layer. Without them, the -11/3 law holds on every scale.
    site : str or dict, optional
        Whose spectrum scales the strength to the band: "pole", "chajnantor", or such as
        ``{"altitude_m": 2100, "pwv_mm": 5}``.
    scaling : {"am", "nu4"}
        That spectrum, or the paper's ν⁴.

    Returns
    -------
    Prediction or ScanPrediction
        The second for a `Scanning` array. An assumption that fails draws a `WetskyWarning`.

    Examples
    --------
    >>> noise = wetsky.predict(horns, observation, strength=1200 * u.mK**2 * u.m, height=1 * u.km)
    >>> print(noise.rms.to(u.uK).round(1))
    25.9 uK
    """
    summary = strength_forecast(
        _experiment(instrument, observation, thickness, outer_scale, site, scaling),
        number("strength", strength, _STRENGTH),
        number("height", height, u.m),
        optional("strength_frequency", strength_frequency, u.GHz),
    )
    warn(summary["warnings"])
    shared = {"temperature": summary["temperature"], "_text": strength_text(summary)}
    shared |= _quantities(summary, "strength_mk2_m")
    if isinstance(instrument, Scanning):
        spectrum = _quantities(summary, "frequency_hz", "psd_mk2_per_hz", "psd_1hz_mk2_per_hz")
        others = _quantities(summary, "knee_hz", "field_rms_mk", "amplitude_mk2")
        return ScanPrediction(**spectrum, **others, **shared)
    noise = _quantities(summary, "rms_mk", "closed_form_rms_mk", "thermal_rms_mk")
    return Prediction(channels=_table(summary.get("channels")), **noise, **shared)


def forecast(
    instrument: Chopped | Swept | Interferometer | Scanning,
    observation: Observation,
    season: str,
    *,
    workflow: PathLike | None = None,
    products: PathLike | None = None,
    thickness: Quantity | None = None,
    outer_scale: Quantity | None = None,
    site: SiteLike | None = None,
    scaling: Law = "am",
) -> Forecast:
    """The atmospheric noise in an instrument's output, at each quartile of a season.

    Parameters
    ----------
    instrument : Chopped, Swept, Interferometer or Scanning
    observation : Observation
    season : str
        One of `workflow` or `products`; without either, "pole-1996" or "chile-1996".
    workflow : path, optional
        A workflow file. Its last good build is used, with a `WetskyWarning` if that is out of date.
    products : path or ProductsFolder, optional
        In place of `workflow`: a folder of products, on its own.
    thickness, outer_scale : Quantity, length, optional
        Of the layer. By default a debiased estimate has the layer with which it was fitted, and
        the paper's recipe has only its outer scale.
    site : str or dict, optional
        Whose spectrum scales the strength to the band: "pole", "chajnantor", or such as
        ``{"altitude_m": 2100, "pwv_mm": 5}``. The season's by default.
    scaling : {"am", "nu4"}
        That spectrum, or the paper's ν⁴.

    Returns
    -------
    Forecast
        Its ``quartiles`` has the rms, in mK, at each height and quartile.

    Examples
    --------
    >>> through = wetsky.forecast(horns, observation, "pole-1996")
    >>> print(through.quartiles["rms"][3:6].to(u.uK).round())
    [14. 23. 41.] uK
    """
    from wetsky.workflow.strengths import season_strengths

    experiment = _experiment(instrument, observation, thickness, outer_scale, site, scaling)
    strengths = season_strengths(
        season,
        None if workflow is None else as_path("workflow", workflow),
        None if products is None else as_path("products", products),
    )
    _, summary = season_forecast(experiment, strengths)
    warn(summary["warnings"])
    return Forecast(
        quartiles=_table(summary["quartiles"]),
        receiver_dominates=_table(summary.get("receiver_dominates")),
        synthetic=summary["synthetic"],
        estimate=summary["estimate"],
        age=summary["build"] and summary["build"]["age_hours"] * u.hour,
        _text=season_text(summary),
        temperature=summary["temperature"],
        **_quantities(summary, "thermal_rms_mk", "frequency_hz"),
    )


def _experiment(
    instrument: Instrument,
    observation: Observation,
    thickness: Quantity | None,
    outer_scale: Quantity | None,
    site: SiteLike | None,
    scaling: Law,
) -> Experiment | Scan:
    if not (isinstance(instrument, Instrument) and isinstance(observation, Observation)):
        raise UsageError(
            "give a Chopped, Swept, Interferometer or Scanning, and then an Observation"
        )
    sky: dict[str, Any] = observation._numbers() | {
        "thickness_m": optional("thickness", thickness, u.m),
        "outer_scale_m": optional("outer_scale", outer_scale, u.m),
        "site": None if site is None else parse_site(plain_value("site", site)),
        "scaling": scaling,
    }
    spatial = instrument._filter(sky.pop("frequency_ghz"))
    time_s, system_k = sky.pop("time_s"), sky.pop("system_k")
    if isinstance(spatial, ScanningArray):
        return Scan(spatial, **sky)
    if time_s is None:
        raise UsageError(f"{type(instrument).__name__} needs an Observation with a time")
    return Experiment(spatial, time_s, system_k, **sky)


def _quantities(summary: Summary, *keys: str) -> dict[str, Any]:
    """These values, with the units in the place of their keys' endings. None for any absent."""
    found = {}
    for key in keys:
        ending, unit = unit_in_name(key)
        found[key.removesuffix(ending)] = None if summary.get(key) is None else summary[key] * unit
    return found


def _table(rows: list[Summary] | None) -> QTable | None:
    """A record's keys become columns, whose units take the place of the keys' endings."""
    if not rows:
        return None
    table = QTable()
    for key in rows[0]:
        values = np.array([row[key] for row in rows])
        values = values.astype(float) if values.dtype == object else values  # None becomes NaN
        ending, unit = unit_in_name(key)
        table[key.removesuffix(ending)] = values if unit is None else values * unit
    return table

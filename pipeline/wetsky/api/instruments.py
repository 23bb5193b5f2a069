"""The instruments whose noise can be predicted, and how they observe."""

from dataclasses import dataclass, field
from typing import Any

from astropy import units as u
from astropy.units import Quantity

from wetsky.api.quantities import number, optional
from wetsky.physics.apertures import Aperture
from wetsky.physics.instruments import Baseline, Chop, SpatialFilter, Sweep, Taper
from wetsky.physics.observing import Temperature
from wetsky.physics.scanning import ScanningArray


class Instrument:
    """What the instruments share."""

    def __post_init__(self) -> None:
        self._filter(40.0)  # so that a mistake fails where it is made

    def _filter(self, frequency_ghz: float) -> SpatialFilter | ScanningArray:
        raise NotImplementedError


@dataclass(frozen=True)
class Chopped(Instrument):
    """A beam that is chopped between points on the sky.

    Parameters
    ----------
    chop : Quantity, angle
        From one beam to the next.
    beam : Quantity, angle
        The Gaussian beam's full width at half power.
    beams : {2, 3, 4}
        How many points. Two give half their difference, and more give higher differences.

    Examples
    --------
    >>> wetsky.Chopped(chop=1 * u.deg, beam=18 * u.arcmin).beams
    2
    """

    chop: Quantity
    beam: Quantity
    beams: int = 2

    def _filter(self, frequency_ghz: float) -> Chop:
        chop_deg, beam_deg = number("chop", self.chop, u.deg), number("beam", self.beam, u.deg)
        return Chop(beam_deg, frequency_ghz, chop_deg, self.beams)


@dataclass(frozen=True)
class Swept(Instrument):
    """A beam that is swept across the sky. Channel k is the amplitude of k cycles per sweep.

    Parameters
    ----------
    sweep : Quantity, angle
        The length of the sweep.
    beam : Quantity, angle
        The Gaussian beam's full width at half power.
    taper : {"hann", "none", "hamming", "blackman"}
        The window across the sweep.
    channel : int, optional
        The channel that single results are for. The middle one by default.

    Examples
    --------
    >>> wetsky.Swept(sweep=10 * u.deg, beam=0.5 * u.deg, channel=3).taper
    'hann'
    """

    sweep: Quantity
    beam: Quantity
    taper: Taper = "hann"
    channel: int | None = None

    def _filter(self, frequency_ghz: float) -> Sweep:
        sweep_deg, beam_deg = number("sweep", self.sweep, u.deg), number("beam", self.beam, u.deg)
        return Sweep(beam_deg, frequency_ghz, sweep_deg, self.taper, self.channel)


@dataclass(frozen=True)
class Interferometer(Instrument):
    """One baseline of an interferometer. Both lobes count, as in eq. 26.

    Parameters
    ----------
    diameter : Quantity, length
        Of each aperture.
    gap : Quantity, length
        Between the apertures, from edge to edge.
    aperture : {"horn", "gaussian"}
        A corrugated horn, or a Gaussian that is cut at -10 dB.

    Examples
    --------
    >>> wetsky.Interferometer(diameter=18.7 * u.cm, gap=0 * u.m).aperture
    'horn'
    """

    diameter: Quantity
    gap: Quantity
    aperture: Aperture = "horn"

    def _filter(self, frequency_ghz: float) -> Baseline:
        diameter_m, gap_m = number("diameter", self.diameter, u.m), number("gap", self.gap, u.m)
        return Baseline(diameter_m, gap_m, frequency_ghz, self.aperture)


@dataclass(frozen=True)
class Scanning(Instrument):
    """An array of detectors that scans back and forth, level with the horizon.

    Parameters
    ----------
    speed : Quantity, like deg/s
        On the sky. At zero it stares.
    beam : Quantity, angle, optional
        The Gaussian beam's full width at half power, in the far field.
    diameter : Quantity, length, optional
        Of the aperture, which is the beam's width in the near field.
    net : Quantity, like µK √s, optional
        One detector's white noise, on the observation's scale of temperature. It gives the knee.
    field : Quantity, angle, optional
        The diameter of the field of view. It gives the rms that is left about the field's mean.

    Examples
    --------
    >>> array = wetsky.Scanning(speed=1 * u.deg / u.s, beam=6 * u.arcmin, net=300 * u.uK * u.s**0.5)
    >>> print(array.diameter)
    None
    """

    speed: Quantity
    beam: Quantity | None = None
    diameter: Quantity | None = None
    net: Quantity | None = None
    field: Quantity | None = None

    def _filter(self, frequency_ghz: float) -> ScanningArray:
        return ScanningArray(
            number("speed", self.speed, u.deg / u.s),
            frequency_ghz,
            optional("beam", self.beam, u.deg),
            optional("diameter", self.diameter, u.m),
            optional("net", self.net, u.uK * u.s**0.5),
            optional("field", self.field, u.deg),
        )


@dataclass(frozen=True, kw_only=True)
class Observation:
    """How an instrument observes.

    Parameters
    ----------
    time : Quantity, time, optional
        For which the output is averaged. Every instrument needs it but `Scanning`, which uses
        neither this nor `system_temperature`.
    frequency : Quantity, frequency
        The centre of the band.
    elevation : Quantity, angle
        Of the line of sight.
    wind : Quantity, speed
        At the layer, projected on the sky.
    wind_angle : Quantity, angle
        From the chop, sweep, baseline or scan to the wind. 90° by default.
    bandwidth : Quantity, frequency, optional
        The width of a flat band.
    system_temperature : Quantity, temperature, optional
        Rayleigh-Jeans. With `bandwidth`, it gives the receiver's own noise.
    temperature : {"rj", "cmb"}
        Results as Rayleigh-Jeans temperatures, or as changes in CMB temperature.

    Examples
    --------
    >>> observation = wetsky.Observation(
    ...     time=100 * u.s, frequency=40 * u.GHz, elevation=60 * u.deg, wind=10 * u.m / u.s
    ... )
    >>> print(observation.wind_angle)
    90.0 deg
    """

    time: Quantity | None = None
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
            "time_s": optional("time", self.time, u.s),
            "frequency_ghz": number("frequency", self.frequency, u.GHz),
            "elevation_deg": number("elevation", self.elevation, u.deg),
            "wind_mps": number("wind", self.wind, u.m / u.s),
            "wind_angle_deg": number("wind_angle", self.wind_angle, u.deg),
            "bandwidth_ghz": optional("bandwidth", self.bandwidth, u.GHz),
            "system_k": optional("system_temperature", self.system_temperature, u.K),
            "temperature": self.temperature,
        }

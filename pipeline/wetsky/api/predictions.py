"""What `predict` and `forecast` return."""

from dataclasses import dataclass, field

from astropy.table import QTable
from astropy.units import Quantity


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
class Forecast:
    """The noise through a season, as `forecast` returns it. It prints as `wetsky predict` does.

    Attributes
    ----------
    quartiles : QTable
        A row for each ``height`` and ``quartile``, with the ``strength`` (mK² m) in the observing
        band, the ``rms`` (mK), and whether these are an ``upper_limit``. NaN marks a value that
        the season does not give.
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
    _text: str = field(default="", compare=False)

    def __repr__(self) -> str:
        return self._text or str(self.quartiles)

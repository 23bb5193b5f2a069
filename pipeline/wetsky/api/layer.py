"""The layer model: from one measurement to the intensity A of eq. 10."""

from astropy import units as u
from astropy.units import Quantity

from wetsky.api.quantities import masked_like, number, numbers
from wetsky.physics import layer
from wetsky.physics.limits import require_range

_INTENSITY = u.mK**2 * u.m ** (-5 / 3)
_RANGES = {u.m: (0.1, 1e9), u.deg: (1e-3, 90)}


def intensity_from_sweep(
    power: Quantity,
    *,
    window: Quantity,
    beam: Quantity,
    elevation: Quantity,
    height: Quantity,
    thickness: Quantity,
    outer_scale: Quantity | None = None,
) -> Quantity:
    """The turbulence intensity A, from the power that a sweeping radiometer sees (§3.4).

    Parameters
    ----------
    power : Quantity, like mK²
        The corrected variance of a sweep about its mean. It may be an array.
    window : Quantity, angle
        The length of the sweep over which the variance is taken.
    beam : Quantity, angle
        The beam's full width at half power.
    elevation : Quantity, angle
        Of the line of sight.
    height, thickness : Quantity, length
        Of the layer.
    outer_scale : Quantity, length, optional
        Of the turbulence. By default there is none.

    Returns
    -------
    Quantity, mK² m^-5/3
        A of eq. 10. Table 1's strength is this times ``height ** (8 / 3)``.

    Examples
    --------
    >>> intensity = wetsky.intensity_from_sweep(
    ...     1 * u.mK**2, window=6 * u.deg, beam=1.1 * u.deg, elevation=49 * u.deg,
    ...     height=1 * u.km, thickness=500 * u.m,
    ... )
    >>> print(f"{intensity:.2e}")
    1.43e-05 mK2 / m(5/3)
    """
    geometry = _sizes(u.deg, window=window, beam=beam, elevation=elevation)
    geometry |= _sizes(u.m, height=height, thickness=thickness, outer_scale=outer_scale)
    factor = layer.sweep_coefficient(**geometry) / geometry["height_m"] ** (5 / 3)
    return masked_like(power, numbers("power", power, u.mK**2) * factor * _INTENSITY)


def intensity_from_monitor(
    brightness: Quantity,
    *,
    baseline: Quantity,
    baseline_azimuth: Quantity,
    elevation: Quantity,
    azimuth: Quantity,
    thickness: Quantity,
    outer_scale: Quantity | None = None,
) -> Quantity:
    """The turbulence intensity A, from the rms that a phase monitor sees (§4.3).

    Parameters
    ----------
    brightness : Quantity, like mK
        The rms difference between the two sight lines: the rms path over the site's µm/mK. It may
        be an array.
    baseline : Quantity, length
        Between the two antennas.
    baseline_azimuth : Quantity, angle
        Of the baseline, from north through east.
    elevation, azimuth : Quantity, angle
        Of the satellite.
    thickness : Quantity, length
        Of the layer.
    outer_scale : Quantity, length, optional
        Of the turbulence. By default there is none.

    Returns
    -------
    Quantity, mK² m^-5/3
        A of eq. 10. Table 1's strength is this times ``height ** (8 / 3)``.

    Examples
    --------
    >>> intensity = wetsky.intensity_from_monitor(
    ...     33.3 * u.mK, baseline=300 * u.m, baseline_azimuth=90 * u.deg,
    ...     elevation=36 * u.deg, azimuth=65 * u.deg, thickness=500 * u.m,
    ... )
    >>> print(f"{intensity:.2e}")
    5.36e-04 mK2 / m(5/3)
    """
    factor = layer.monitor_coefficient(
        baseline_azimuth_deg=number("baseline_azimuth", baseline_azimuth, u.deg),
        azimuth_deg=number("azimuth", azimuth, u.deg),
        **_sizes(u.deg, elevation=elevation),
        **_sizes(u.m, baseline=baseline, thickness=thickness, outer_scale=outer_scale),
    )
    intensity = numbers("brightness", brightness, u.mK) ** 2 * factor * _INTENSITY
    return masked_like(brightness, intensity)


def _sizes(unit: u.UnitBase, **given: Quantity | None) -> dict[str, float]:
    """Checked numbers, under names that carry the unit."""
    sizes = {name: number(name, size, unit) for name, size in given.items() if size is not None}
    for name, size in sizes.items():
        require_range(name, size, *_RANGES[unit], str(unit))
    return {f"{name}_{unit}": size for name, size in sizes.items()}

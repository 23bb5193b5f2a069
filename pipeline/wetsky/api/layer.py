"""The layer model: from one measurement to the intensity A of eq. 10."""

from astropy import units as u
from astropy.units import Quantity

from wetsky.api.quantities import number, numbers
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
    """A, from the corrected variance of a sweep about its mean over `window` (§3.4).

    Table 1's strength is the result times `height ** (8 / 3)`.
    """
    geometry = _sizes(u.deg, window=window, beam=beam, elevation=elevation)
    geometry |= _sizes(u.m, height=height, thickness=thickness, outer_scale=outer_scale)
    factor = layer.sweep_coefficient(**geometry) / geometry["height_m"] ** (5 / 3)
    return numbers("power", power, u.mK**2) * factor * _INTENSITY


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
    """A, from the rms difference in brightness between a monitor's two sight lines (§4.3)."""
    factor = layer.monitor_coefficient(
        baseline_azimuth_deg=number("baseline_azimuth", baseline_azimuth, u.deg),
        azimuth_deg=number("azimuth", azimuth, u.deg),
        **_sizes(u.deg, elevation=elevation),
        **_sizes(u.m, baseline=baseline, thickness=thickness, outer_scale=outer_scale),
    )
    return numbers("brightness", brightness, u.mK) ** 2 * factor * _INTENSITY


def _sizes(unit: u.UnitBase, **given: Quantity | None) -> dict[str, float]:
    """Checked numbers, under names that carry the unit."""
    sizes = {name: number(name, size, unit) for name, size in given.items() if size is not None}
    for name, size in sizes.items():
        require_range(name, size, *_RANGES[unit], str(unit))
    return {f"{name}_{unit}": size for name, size in sizes.items()}

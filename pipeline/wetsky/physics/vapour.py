"""The brightness of water vapour against frequency, from a table made with the am code."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Literal, get_args

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.physics.limits import require_choice

Site = Literal["pole", "chajnantor"]
Law = Literal["am", "nu4"]

# Beyond this zenith opacity the air hides the vapour, and its brightness says little of it.
OPAQUE = 1.0
_H_OVER_K_K_PER_GHZ = 0.04799243073
_CMB_K = 2.7255


@dataclass(frozen=True)
class _Spectrum:
    ghz: Floats
    k_per_mm: Floats
    opacity: Floats
    path_per_pwv: Floats


@cache
def _spectrum(site: Site | None) -> _Spectrum:
    if site not in get_args(Site):
        raise UsageError(
            f"the water-vapour table needs a site, {' or '.join(get_args(Site))}, not {site!r}"
        )
    lines = (resources.files("wetsky.physics") / "vapour.csv").read_text("utf-8").splitlines()
    rows = [row[1:] for row in csv.reader(lines) if row[0] == site]
    return _Spectrum(*np.array(rows, dtype=float).T)


def _band_ghz(centre_ghz: float, bandwidth_ghz: float) -> Floats:
    """Even samples of a flat band."""
    if not 0 <= bandwidth_ghz < 2 * centre_ghz < np.inf:
        raise UsageError(f"there is no band {bandwidth_ghz:g} GHz wide at {centre_ghz:g} GHz")
    return centre_ghz + bandwidth_ghz * (np.arange(-200, 200) + 0.5) / 400


def _band_mean(site: Site | None, column: str, centre_ghz: float, bandwidth_ghz: float) -> float:
    require_on_table(centre_ghz, bandwidth_ghz)
    spectrum = _spectrum(site)
    band_ghz = _band_ghz(centre_ghz, bandwidth_ghz)
    return float(np.interp(band_ghz, spectrum.ghz, getattr(spectrum, column)).mean())


def require_on_table(centre_ghz: float, bandwidth_ghz: float = 0.0) -> None:
    first_ghz, last_ghz = _spectrum("pole").ghz[[0, -1]]
    low_ghz, high_ghz = centre_ghz - bandwidth_ghz / 2, centre_ghz + bandwidth_ghz / 2
    if not (first_ghz <= low_ghz and high_ghz <= last_ghz):
        band = f"{low_ghz:g} to {high_ghz:g}" if bandwidth_ghz else f"{centre_ghz:g}"
        raise UsageError(
            f"{band} GHz is off the water-vapour table, which runs from {first_ghz:g} to "
            f"{last_ghz:g} GHz"
        )


def zenith_opacity(site: Site | None, frequency_ghz: float, bandwidth_ghz: float = 0.0) -> float:
    """The opacity of the site's whole atmosphere, averaged over a flat band."""
    return _band_mean(site, "opacity", frequency_ghz, bandwidth_ghz)


def k_per_mm(site: Site | None, frequency_ghz: float, bandwidth_ghz: float = 0.0) -> float:
    """Zenith dT/dPWV, Rayleigh-Jeans, averaged over a flat band."""
    brightness = _band_mean(site, "k_per_mm", frequency_ghz, bandwidth_ghz)
    if (opacity := zenith_opacity(site, frequency_ghz)) > OPAQUE:
        raise UsageError(
            f"the sky is opaque at {frequency_ghz:g} GHz (zenith opacity {opacity:.2g} at "
            f"{site}), and the layer model needs thin air"
        )
    return brightness


def um_per_mk(site: Site, frequency_ghz: float) -> float:
    """Excess path per Rayleigh-Jeans brightness; §4.2 has 9 µm/mK at 40 GHz."""
    return float(_spectrum(site).path_per_pwv[0]) / k_per_mm(site, frequency_ghz)


def power_scaling(
    from_ghz: float,
    to_ghz: float,
    *,
    site: Site | None,
    law: Law = "am",
    bandwidth_ghz: float = 0.0,
) -> float:
    """The factor that takes A from one frequency to a flat band around another.

    "nu4" is the paper's rule (§3.4), and needs no site.
    """
    require_choice("the frequency scaling", law, get_args(Law))
    source_ghz, band_ghz = _band_ghz(from_ghz, 0.0), _band_ghz(to_ghz, bandwidth_ghz)
    if from_ghz == to_ghz and not bandwidth_ghz:
        return 1.0
    if law == "nu4":
        return float(np.mean(band_ghz**2) / np.mean(source_ghz**2)) ** 2
    return (k_per_mm(site, to_ghz, bandwidth_ghz) / k_per_mm(site, from_ghz)) ** 2


def cmb_per_rayleigh_jeans(frequency_ghz: float, bandwidth_ghz: float = 0.0) -> float:
    """The change in CMB temperature that looks like a unit of Rayleigh-Jeans brightness."""
    half_x = _H_OVER_K_K_PER_GHZ * _band_ghz(frequency_ghz, bandwidth_ghz) / _CMB_K / 2
    return 1 / float(np.mean((half_x / np.sinh(half_x)) ** 2))

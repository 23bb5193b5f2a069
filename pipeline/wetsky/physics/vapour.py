"""How the brightness of water vapour at a site's zenith changes with frequency.

The named sites have spectra straight from the am code. Any other site's is worked out from am's
opacity of single layers.
"""

import csv
from functools import cache
from importlib import resources
from typing import Final, Literal, get_args

import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.physics.air import Air
from wetsky.physics.brightness import CMB_K, H_OVER_K_K_PER_GHZ, Channel, require_on_table
from wetsky.physics.limits import require_choice
from wetsky.physics.site import SITE_CHOICES, parse_site, site_text
from wetsky.physics.site import Site as Site

Law = Literal["am", "nu4"]

# Beyond this zenith opacity the air hides the vapour, and its brightness says little of it.
OPAQUE = 1.0
PAPER_UM_PER_MK = 9.0  # at 40 GHz
MONITOR_SITE: Final = "chajnantor"  # of the paper's monitor; it stands in where none is named


@cache
def _named_spectrum(name: str) -> Floats:
    """Rows of frequency in GHz, K per mm, opacity, and excess path per depth of water."""
    lines = (resources.files("wetsky.physics") / "vapour.csv").read_text("utf-8").splitlines()
    return np.array([row[1:] for row in csv.reader(lines) if row[0] == name], dtype=float).T


def _band_ghz(centre_ghz: float, bandwidth_ghz: float) -> Floats:
    """Even samples of a flat band."""
    if not 0 <= bandwidth_ghz < 2 * centre_ghz < np.inf:
        raise UsageError(f"there is no band {bandwidth_ghz:g} GHz wide at {centre_ghz:g} GHz")
    return centre_ghz + bandwidth_ghz * (np.arange(-200, 200) + 0.5) / 400


@cache
def _zenith(site: Site | None, centre_ghz: float, bandwidth_ghz: float) -> tuple[float, float]:
    """The K per mm and the opacity, averaged over a flat band."""
    require_on_table(centre_ghz, bandwidth_ghz)
    if site is None:
        raise UsageError(f"the water-vapour table needs a site: {SITE_CHOICES}")
    site, band_ghz = parse_site(site), _band_ghz(centre_ghz, bandwidth_ghz)
    if isinstance(site, str):
        ghz, *spectra, _ = _named_spectrum(site)
        brightness, opacity = (float(np.interp(band_ghz, ghz, each).mean()) for each in spectra)
        return brightness, opacity
    channel = Channel(site, np.unique(band_ghz), planck=False)
    return float(channel.k_per_mm(site.pwv_mm)), float(channel.opacity(site.pwv_mm))


def zenith_opacity(site: Site | None, frequency_ghz: float, bandwidth_ghz: float = 0.0) -> float:
    """The opacity of the site's whole atmosphere, averaged over a flat band."""
    return _zenith(site, frequency_ghz, bandwidth_ghz)[1]


def k_per_mm(site: Site | None, frequency_ghz: float, bandwidth_ghz: float = 0.0) -> float:
    """Zenith dT/dPWV, Rayleigh-Jeans, averaged over a flat band."""
    brightness, _ = _zenith(site, frequency_ghz, bandwidth_ghz)
    if (opacity := zenith_opacity(site, frequency_ghz)) > OPAQUE:
        assert site
        raise UsageError(
            f"the sky is opaque at {frequency_ghz:g} GHz (zenith opacity {opacity:.2g} at "
            f"{site_text(site)}), and the layer model needs thin air"
        )
    return brightness


def path_per_pwv(site: Site) -> float:
    """Millimetres of excess path for each millimetre of water."""
    return float(_named_spectrum(site)[-1, 0]) if isinstance(site, str) else Air(site).path_per_pwv


def um_per_mk(site: Site, frequency_ghz: float) -> float:
    """Excess path per Rayleigh-Jeans brightness; §4.2 has 9 µm/mK at 40 GHz."""
    return path_per_pwv(site) / k_per_mm(site, frequency_ghz)


def paper_excess(site: Site | None) -> float:
    """A monitor's A at the paper's 9 µm/mK, over its A by today's spectroscopy."""
    return (um_per_mk(site or MONITOR_SITE, 40.0) / PAPER_UM_PER_MK) ** 2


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
    half_x = H_OVER_K_K_PER_GHZ * _band_ghz(frequency_ghz, bandwidth_ghz) / CMB_K / 2
    return 1 / float(np.mean((half_x / np.sinh(half_x)) ** 2))

"""Compare wetsky's spectra with am's own, at seeded sites and frequencies off the table's grid.

pip install -e '.[spectroscopy]'
python scripts/check_vapour_table.py
"""

from collections import defaultdict

import numpy as np
from make_vapour_table import EXACT_SELF_BROADENING, PWV_STEP, zenith_spectrum

from wetsky.physics.brightness import Channel
from wetsky.physics.site import Conditions, parse_site

SITES = 20
# Steps that are no multiple of the table's.
GRIDS = ["20 GHz 300 GHz 3.1371 GHz", "20 GHz 32 GHz 0.7313 GHz", "175 GHz 192 GHz 0.6137 GHz"]
BANDS = {
    "Windows": [(26, 50), (70, 114), (124, 175), (192, 300)],
    "22 GHz line": [(20, 26)],
    "183 GHz line": [(175, 192)],
    "Oxygen lines": [(50, 70), (114, 124)],
}
SATURATED = 3.0  # a zenith opacity beyond which brightness tells little of the water


def random_site(random: np.random.Generator) -> Conditions:
    keys = {"altitude_m": random.uniform(0, 5600), "pwv_mm": 0.1 * 500 ** random.uniform()}
    standard = parse_site(keys)
    assert isinstance(standard, Conditions)
    temperature_k = standard.temperature_k + random.uniform(-45, 25)
    pressure_hpa = standard.pressure_hpa * random.uniform(0.92, 1.05)
    return Conditions(**keys, temperature_k=temperature_k, pressure_hpa=pressure_hpa)


def main() -> None:
    random, errors = np.random.default_rng(0), defaultdict(list)
    for site in (random_site(random) for _ in range(SITES)):
        for grid in GRIDS:
            dry, wet = (
                zenith_spectrum(site, site.pwv_mm * (1 + step), grid, EXACT_SELF_BROADENING)
                for step in (-PWV_STEP, PWV_STEP)
            )
            slopes = (wet["tb_rj"] - dry["tb_rj"]) / (2 * PWV_STEP * site.pwv_mm)
            means = ((wet[name] + dry[name]) / 2 for name in ("tb_rj", "opacity"))
            for ghz, *truth in zip(dry["ghz"], slopes, *means, strict=True):
                if truth[2] > SATURATED:
                    continue
                channel = Channel(site, [ghz], planck=False)
                methods = (channel.k_per_mm, channel.brightness_k, channel.opacity)
                found = np.array([method(site.pwv_mm) for method in methods])
                band = next(b for b in BANDS if any(low <= ghz <= high for low, high in BANDS[b]))
                errors[band].append(abs(found / truth - 1))
    print("| Median, and worst, error | Points | K per mm | Brightness | Opacity |")
    print("|---|---|---|---|---|")
    for band in BANDS:
        cells = [f"{np.median(each):.2%}, {each.max():.2%}" for each in np.array(errors[band]).T]
        print("|", " | ".join([band, str(len(errors[band])), *cells]), "|")


if __name__ == "__main__":
    main()

"""Remake the water-vapour table with Scott Paine's am code.

    pip install '.[spectroscopy]'
    python scripts/make_vapour_table.py > pipeline/wetsky/physics/vapour.csv

The profiles are idealised: hydrostatic, cooling at the standard lapse rate to a tropopause, with
exponential vapour, and without ozone or cloud.
"""

import tempfile
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import am
import numpy as np

GRID = "20 GHz 300 GHz 0.5 GHz"
LAPSE_K_PER_M = 6.5e-3
TROPOPAUSE_K = 216.65
VAPOUR_SCALE_M = 1500.0
DRY_AIR_K_PER_M = 0.034163  # g M / R
# Above the ground. The first layer reaches from here to space.
LEVELS_M = np.concatenate([np.arange(30_000, 8000, -1000), np.arange(8000, -1, -100)])
PWV_STEP = 0.01


@dataclass(frozen=True)
class Profile:
    pressure_hpa: float
    temperature_k: float
    pwv_mm: float

    def temperatures_k(self) -> np.ndarray:
        return np.maximum(self.temperature_k - LAPSE_K_PER_M * LEVELS_M, TROPOPAUSE_K)

    def layer_temperatures_k(self) -> np.ndarray:
        bases_k = self.temperatures_k()
        return np.append(bases_k[0], (bases_k[1:] + bases_k[:-1]) / 2)

    def pressures_hpa(self) -> np.ndarray:
        drops = DRY_AIR_K_PER_M * -np.diff(LEVELS_M) / self.layer_temperatures_k()[1:]
        return self.pressure_hpa * np.exp(-np.append(np.cumsum(drops[::-1])[::-1], 0))


PROFILES = {"pole": Profile(688, 245, 0.5), "chajnantor": Profile(555, 270, 1.0)}
VAPOUR_SHARES = np.diff(np.exp(-LEVELS_M / VAPOUR_SCALE_M), prepend=0)


def zenith_spectrum(profile: Profile, pwv_mm: float) -> dict[str, np.ndarray]:
    layers = [
        f"layer\nPbase {pressure_hpa:.6f} mbar\nTbase {temperature_k:.4f} K\n"
        f"column dry_air vmr\ncolumn h2o {share * pwv_mm:.8e} mm_pwv"
        for pressure_hpa, temperature_k, share in zip(
            profile.pressures_hpa(), profile.temperatures_k(), VAPOUR_SHARES, strict=True
        )
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "site.amc"
        path.write_text("\n".join([f"f {GRID}", "output f GHz tau Trj K", "T0 2.7 K", *layers, ""]))
        model = am.Model(path, [])
        model.compute()
    return {"ghz": model.frequency} | {name: model.outputs[name].values for name in model.outputs}


def path_per_pwv(profile: Profile) -> float:
    """Excess path per depth of water, from the wet refractivity 22.1 e/T + 3.739e5 e/T² (hPa)."""
    per_layer = 461.5e-5 * (22.1 + 3.739e5 / profile.layer_temperatures_k())
    return float(VAPOUR_SHARES @ per_layer)


def main() -> None:
    print(f"# Made by scripts/make_vapour_table.py with am-python {version('am-python')}.")
    print("# Zenith values. k_per_mm is d(Rayleigh-Jeans brightness)/d(PWV).")
    print("site,ghz,k_per_mm,opacity,path_per_pwv")
    for site, profile in PROFILES.items():
        dry, usual, wet = (
            zenith_spectrum(profile, profile.pwv_mm * (1 + step * PWV_STEP)) for step in (-1, 0, 1)
        )
        slope = (wet["tb_rj"] - dry["tb_rj"]) / (2 * PWV_STEP * profile.pwv_mm)
        for row in zip(usual["ghz"], slope, usual["opacity"], strict=True):
            print(site, *(f"{value:.4g}" for value in (*row, path_per_pwv(profile))), sep=",")


if __name__ == "__main__":
    main()

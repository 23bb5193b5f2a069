"""Remake the water-vapour tables in pipeline/wetsky/physics with Scott Paine's am code.

    pip install -e '.[spectroscopy]'
    python scripts/make_vapour_table.py

vapour.csv has the spectra of the named sites. absorption.npz has the opacity of single layers, from
which wetsky works out the spectrum of any other site.
"""

import tempfile
from importlib.metadata import version
from pathlib import Path

import am
import numpy as np

from wetsky.arrays import Floats
from wetsky.physics.air import HPA_PER_MM, LOG_STEP, VAPOUR_SHARES, Air, dry_share
from wetsky.physics.site import NAMED_SITES, Conditions

FOLDER = Path(__file__).parents[1] / "pipeline/wetsky/physics"
PWV_STEP = 0.01
# By default am rounds the share of water in the air, which would put steps in the table.
EXACT_SELF_BROADENING = "selfbroad_vmr_tol 0"


def chebyshev_nodes(low: float, high: float, count: int) -> Floats:
    """Spread in the logarithm so that a polynomial through them errs least."""
    return np.sqrt(low * high) * (high / low) ** (-np.cos(np.linspace(0, np.pi, count)) / 2)


HPA = chebyshev_nodes(1, 1100, 14)
KELVIN = chebyshev_nodes(190, 320, 4)
WETNESS = np.array([1e-4, 0.025, 0.07])  # 50 mm over 5,600 m has 0.05 at the ground
# From, to and step, in GHz: the whole range, and finer steps over the lines of water and oxygen.
GRIDS = [(20, 300, 1), (20, 26, 0.4), (21.5, 23, 0.1), (50, 70, 0.2), (114, 124, 0.4)]
GRIDS += [(118, 119.5, 0.1), (178, 189, 0.4), (182.4, 184.2, 0.1)]
# And over the weak lines of their rarer isotopes.
GRIDS += [(202, 205, 0.2), (225, 227, 0.2), (231, 237, 0.5), (233, 235, 0.1), (241, 242, 0.2)]
GRIDS += [(296, 300, 0.5), (297.5, 299.5, 0.1)]
# And of N2O, which has one every 25.12 GHz, and CO. A coarse step would spread them out.
GRIDS += [
    (round(ghz - 0.5, 1), round(ghz + 0.5, 1), 0.1)
    for ghz in (*25.122 * np.arange(4, 12), 115.3, 230.5)
]
# These spectra are interpolated linearly, so the water lines' peaks need finer steps still.
NAMED_GRIDS = [*GRIDS[1:], (182.8, 183.8, 0.02), (20, 300, 0.5)]
# am's rounding costs 0.45% on this line. Elsewhere it is under 0.35%, and Table 1 rests on it.
EXACT_GRIDS = [(20, 26, 0.1), (22, 22.5, 0.02)]


def run_am(grid: str, layers: list[str]) -> dict[str, Floats]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "site.amc"
        path.write_text("\n".join([f"f {grid}", "output f GHz tau Trj K", "T0 2.7 K", *layers, ""]))
        model = am.Model(path, [])
        model.compute()
    return {"ghz": model.frequency} | {name: model.outputs[name].values for name in model.outputs}


def layer(base_hpa: float, base_k: float, water_mm: float) -> str:
    return (
        f"layer\nPbase {base_hpa:.6f} mbar\nTbase {base_k:.4f} K\n"
        f"column dry_air vmr\ncolumn h2o {water_mm:.8e} mm_pwv"
    )


def zenith_spectrum(site: Conditions, pwv_mm: float, grid: str, *options: str) -> dict[str, Floats]:
    air = Air(site)
    return run_am(grid, [*options, *map(layer, air.base_hpa, air.base_k, VAPOUR_SHARES * pwv_mm)])


def named_rows(site: Conditions, grid: tuple[float, float, float]) -> list[tuple[float, ...]]:
    """Frequency, K per mm and opacity."""
    options = ["{} GHz {} GHz {} GHz".format(*grid)] + [EXACT_SELF_BROADENING] * (
        grid in EXACT_GRIDS
    )
    dry, usual, wet = (
        zenith_spectrum(site, site.pwv_mm * (1 + step * PWV_STEP), *options) for step in (-1, 0, 1)
    )
    slope = (wet["tb_rj"] - dry["tb_rj"]) / (2 * PWV_STEP * site.pwv_mm)
    return list(zip(usual["ghz"].round(6), slope, usual["opacity"], strict=True))


def write_named_sites() -> None:
    lines = [
        f"# Made by scripts/make_vapour_table.py with am-python {version('am-python')}.",
        "# Zenith values. k_per_mm is d(Rayleigh-Jeans brightness)/d(PWV).",
        "site,ghz,k_per_mm,opacity,path_per_pwv",
    ]
    for name, site in NAMED_SITES.items():
        rows = {row[0]: row for grid in NAMED_GRIDS + EXACT_GRIDS for row in named_rows(site, grid)}
        for ghz, *values in sorted(rows.values()):
            cells = (f"{value:.4g}" for value in (*values, Air(site).path_per_pwv))
            lines.append(",".join([name, f"{ghz:g}", *cells]))
    (FOLDER / "vapour.csv").write_text("\n".join([*lines, ""]))


def lone_layer(hpa: float, kelvin: float, water_mm: float) -> tuple[Floats, Floats]:
    """The table's frequencies, and the opacity of a layer with this pressure and this weight."""
    layers = [EXACT_SELF_BROADENING, layer(hpa, kelvin, water_mm)]
    runs = [run_am("{} GHz {} GHz {} GHz".format(*grid), layers) for grid in GRIDS]
    ghz, opacity = (np.concatenate([run[name] for run in runs]) for name in ("ghz", "opacity"))
    ghz, first = np.unique(ghz.round(6), return_index=True)
    return ghz, opacity[first]


def layer_opacities(hpa: float, kelvin: float) -> Floats:
    """Per hPa of dry air, then per mm of water at each wetness."""
    dry = lone_layer(hpa, kelvin, 0)[1]
    wet = [
        (lone_layer(hpa, kelvin, water_mm)[1] - dry * dry_share(wetness)) / water_mm
        for wetness, water_mm in zip(WETNESS, WETNESS * hpa / HPA_PER_MM, strict=True)
    ]
    return np.array([dry / hpa, *wet])


def write_absorption() -> None:
    opacity = np.array([[layer_opacities(hpa, kelvin) for kelvin in KELVIN] for hpa in HPA])
    opacity = opacity.transpose(3, 2, 0, 1)
    np.savez_compressed(
        FOLDER / "absorption.npz",
        ghz=lone_layer(1, 250, 0)[0],
        hpa=HPA,
        kelvin=KELVIN,
        wetness=WETNESS,
        log_opacity=np.round(np.log(opacity) / LOG_STEP).astype(np.int16),
    )


if __name__ == "__main__":
    write_named_sites()
    write_absorption()

import numpy as np
import pytest
from scipy import integrate, special

from wetsky.physics.layer import monitor_coefficient, structure_function, sweep_coefficient

PYTHON_V = {"window_deg": 6, "beam_deg": 1.1, "elevation_deg": 49}
CHAJNANTOR = {"baseline_m": 300, "baseline_azimuth_deg": 90, "elevation_deg": 36, "azimuth_deg": 65}


@pytest.mark.parametrize(
    ("ratio", "expected"), [(1e9, 0.712), (2, 1.063), (1, 1.205), (0.5, 1.429), (0.25, 1.806)]
)
def test_sweep_reference_values(ratio, expected):
    found = sweep_coefficient(**PYTHON_V, height_m=700, thickness_m=700 * ratio)
    assert found == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("thickness_m", "expected"), [(500, 4.831), (1000, 4.127), (2000, 3.719), (4000, 3.460)]
)
def test_monitor_reference_values(thickness_m, expected):
    found = monitor_coefficient(**CHAJNANTOR, thickness_m=thickness_m)
    assert found == pytest.approx(expected * 1e-7, rel=0.005)


def test_small_separations_follow_the_five_thirds_law():
    # The 2-D transform of q^-11/3, in closed form.
    constant = 2 * np.pi ** (8 / 3) * -special.gamma(-5 / 6) / special.gamma(11 / 6)
    # A finite layer falls short as Δh^-1/3, so extrapolate. A thicker one would drown in rounding.
    thin, thick = (structure_function(0.1, elevation_deg=30, thickness_m=m) for m in (1e3, 8e3))
    assert 2 * thick - thin == pytest.approx(constant * 0.1 ** (5 / 3) / 0.5, rel=2e-4)


def fourier_structure(across_m, along_m, elevation_deg, thickness_m, outer_scale_m=np.inf):
    """The 3-D spectrum times each sight line's sinc² and their difference, integrated."""
    length_m = thickness_m / np.sin(np.radians(elevation_deg))
    q = np.geomspace(1e-10, 30, 2500)[:, None]
    near = np.geomspace(1e-7, 1, 120, endpoint=False)
    k = np.concatenate([near, np.arange(1, 150, 0.05)]) / length_m
    spectrum = (q**2 + k**2 + outer_scale_m**-2) ** (-11 / 6) / thickness_m
    line = (length_m * np.sinc(k * length_m)) ** 2
    difference = 2 * (1 - special.j0(2 * np.pi * q * across_m) * np.cos(2 * np.pi * k * along_m))
    inner = 2 * integrate.trapezoid(spectrum * line * difference, k)
    return integrate.trapezoid(2 * np.pi * q[:, 0] ** 2 * inner, np.log(q[:, 0]))


@pytest.mark.parametrize(
    ("baseline_m", "baseline_azimuth", "elevation", "azimuth", "thickness_m", "outer_scale_m"),
    [
        (300, 90, 36, 65, 500, None),
        (98.5, 43, 43, 133, 2000, None),
        (1000, 10, 20, 10, 150, None),
        (300, 90, 36, 65, 500, 800.0),
    ],
)
def test_monitor_agrees_with_a_fourier_integral(
    baseline_m, baseline_azimuth, elevation, azimuth, thickness_m, outer_scale_m
):
    b, e, a = np.radians([baseline_azimuth, elevation, azimuth])
    baseline = baseline_m * np.array([np.sin(b), np.cos(b), 0])
    sight = np.array([np.cos(e) * np.sin(a), np.cos(e) * np.cos(a), np.sin(e)])
    across_m = np.linalg.norm(np.cross(baseline, sight))
    expected = fourier_structure(
        across_m, baseline @ sight, elevation, thickness_m, outer_scale_m or np.inf
    )
    found = monitor_coefficient(
        baseline_m=baseline_m,
        baseline_azimuth_deg=baseline_azimuth,
        elevation_deg=elevation,
        azimuth_deg=azimuth,
        thickness_m=thickness_m,
        outer_scale_m=outer_scale_m,
    )
    assert 1 / found == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("window_deg", "beam_deg", "elevation_deg", "thickness_m", "outer_scale_m"),
    [(6, 1.1, 49, 500, None), (10, 0.4, 30, 200, None), (3, 2, 80, 3000, 400.0)],
)
def test_sweep_agrees_with_a_fourier_integral(
    window_deg, beam_deg, elevation_deg, thickness_m, outer_scale_m
):
    height_m, sine = 1000, np.sin(np.radians(elevation_deg))
    window_m, beam_m = np.radians([window_deg, beam_deg]) * height_m / sine
    length_m = thickness_m / sine
    q = np.geomspace(1e-9, 3 / beam_m, 500)
    k = np.concatenate([np.geomspace(1e-7, 1, 120, endpoint=False), np.arange(1, 150, 0.05)])
    k /= length_m
    spectrum = (q[:, None] ** 2 + k**2 + (outer_scale_m or np.inf) ** -2) ** (-11 / 6)
    projected = 2 * integrate.trapezoid(spectrum * (length_m * np.sinc(k * length_m)) ** 2, k)
    beam = np.exp(-((np.pi * beam_m * q) ** 2) / (2 * np.log(2)))
    angle = (np.arange(400) + 0.5) * np.pi / 800
    less_mean = 1 - (np.sinc(np.outer(q * window_m, np.cos(angle))) ** 2).mean(axis=1)
    integrand = 2 * np.pi * q**2 * projected / thickness_m * beam * less_mean
    expected = height_m ** (5 / 3) / integrate.trapezoid(integrand, np.log(q))
    found = sweep_coefficient(
        window_deg=window_deg,
        beam_deg=beam_deg,
        elevation_deg=elevation_deg,
        height_m=height_m,
        thickness_m=thickness_m,
        outer_scale_m=outer_scale_m,
    )
    assert found == pytest.approx(expected, rel=0.005)

import math

import numpy as np
import pytest

from tests.sondes import HEIGHTS_M, sounding
from wetsky.kinds.sweep.heights.altitude import WIND_ERROR_MPS, matching_heights, project_wind


def looking_north(sonde, elevation_deg=49):
    return project_wind(sonde, bearing_deg=0, elevation_deg=elevation_deg)


def speed_deg_s(wind_mps, height_m):
    return math.degrees(wind_mps * math.sin(math.radians(49)) / height_m)


@pytest.mark.parametrize("from_deg", [0, 70, 135, 270])
@pytest.mark.parametrize(("azimuth_deg", "offset_deg"), [(0, 0), (200, 0), (30, -75)])
@pytest.mark.parametrize("latitude_deg", [-90, 35])
def test_projection_follows_a_drifting_cloud(from_deg, azimuth_deg, offset_deg, latitude_deg):
    bearing, elevation, upwind = np.radians([azimuth_deg + offset_deg, 49, from_deg])
    # Positions are north + i east, so that their angle is the bearing.
    before = 1000 / math.tan(elevation) * np.exp(1j * bearing)
    after = before - 1e-3 * 10 * np.exp(1j * upwind)
    turned = np.angle(after / before) * math.cos(elevation)
    risen = math.atan2(1000, abs(after)) - elevation
    range_m = 1000 / math.sin(elevation)

    wind = project_wind(
        sounding(wind_from_deg=from_deg, latitude_deg=latitude_deg),
        bearing_deg=azimuth_deg + offset_deg,
        elevation_deg=49,
    )
    assert wind.along_mps == pytest.approx(turned * range_m / 1e-3, abs=1e-3)
    assert wind.across_mps == pytest.approx(risen * range_m / 1e-3, abs=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_papers_example_from_either_side(sign):
    (match,) = matching_heights(looking_north(sounding(wind_mps=16)), sign * 7 / 13)
    assert match.height_m == pytest.approx(1285, abs=1)
    assert match.along_mps == pytest.approx(16)
    assert match.off_sweep_deg == pytest.approx(0, abs=1e-9)


def test_errors_of_wind_and_speed_add_in_quadrature():
    speed = speed_deg_s(WIND_ERROR_MPS / 0.04, 1000)
    wind = looking_north(sounding(wind_mps=WIND_ERROR_MPS / 0.04))
    (match,) = matching_heights(wind, speed, 0.03 * speed)
    assert match.error_m == pytest.approx(50, rel=0.01)


def test_a_jet_gives_several_heights():
    wind_mps = np.interp(HEIGHTS_M, [0, 1250, 2000], [5, 5, 30])
    matches = matching_heights(looking_north(sounding(wind_mps)), speed_deg_s(10, 1000))
    assert [match.height_m for match in matches] == pytest.approx([500, 11000 / 7, 3000])


def test_height_whose_sign_agrees_comes_first():
    sonde = sounding(np.where(HEIGHTS_M < 1500, 5, 20), np.where(HEIGHTS_M < 1000, 90, 270))
    matches = matching_heights(looking_north(sonde), speed_deg_s(10, 1000))
    assert (matches[-1].height_m, matches[-1].along_mps) == pytest.approx((500, -5))
    assert matches[0].along_mps > 0


def test_wind_that_grows_with_height_leaves_the_height_loose():
    wind_mps = 2 + HEIGHTS_M / 100 + 0.3 * (-1) ** np.arange(len(HEIGHTS_M))
    (match,) = matching_heights(looking_north(sounding(wind_mps)), speed_deg_s(11, 1000))
    assert match.height_m == pytest.approx(2000, abs=300)
    assert match.error_m > 1000


def test_oblique_wind_is_reported():
    (match,) = matching_heights(looking_north(sounding(wind_from_deg=225), 30), 0.3)
    assert match.off_sweep_deg == pytest.approx(math.degrees(math.atan(0.5)))


def test_calm_at_the_ground_is_no_solution():
    sonde = sounding(np.where(HEIGHTS_M > 0, 10, 0), np.where(HEIGHTS_M > 0, 270, np.nan))
    (match,) = matching_heights(looking_north(sonde), speed_deg_s(10, 900))
    assert match.height_m == pytest.approx(900)


@pytest.mark.parametrize(
    ("sonde", "speed"),
    [
        (sounding(wind_from_deg=180), 0.5),
        (sounding(wind_mps=np.nan), 0.5),
        (sounding(), speed_deg_s(10, 8000)),
        (sounding(), 0.0),
        (sounding(), math.nan),
    ],
)
def test_no_height(sonde, speed):
    assert matching_heights(looking_north(sonde), speed) == []

import math

import pytest
from astropy import units as u

from wetsky.errors import UsageError
from wetsky.physics import vapour
from wetsky.physics.site import parse_site

# A separate run of am on its own idealised profiles, which pyrtlib confirms to 3%.
GHZ = (30, 40, 90, 150, 220, 280)
K_PER_MM = {
    "pole": (0.332, 0.345, 1.52, 5.24, 11.5, 18.3),
    "chajnantor": (0.274, 0.275, 1.19, 4.00, 8.71, 13.8),
}


@pytest.mark.parametrize("site", K_PER_MM)
def test_table_agrees_with_a_separate_calculation(site):
    assert [vapour.k_per_mm(site, ghz) for ghz in GHZ] == pytest.approx(K_PER_MM[site], rel=0.03)


def test_path_per_brightness():
    assert vapour.um_per_mk("pole", 40) == pytest.approx(7.3 / 0.345, rel=0.03)
    assert vapour.um_per_mk("chajnantor", 40) == pytest.approx(6.7 / 0.275, rel=0.03)


def test_power_goes_as_brightness_squared():
    assert vapour.power_scaling(40, 150, site="pole") == pytest.approx((5.24 / 0.345) ** 2, 0.03)
    assert vapour.power_scaling(40, 80, site=None, law="nu4") == pytest.approx(16)
    assert vapour.power_scaling(11, 11, site=None) == 1


def test_a_band_averages_brightness_before_squaring():
    flat = vapour.power_scaling(40, 40, site=None, law="nu4", bandwidth_ghz=20)
    assert flat == pytest.approx((1 + 20**2 / 12 / 40**2) ** 2, rel=1e-5)
    samples = [vapour.k_per_mm("pole", 135.5 + step) for step in range(30)]
    assert vapour.k_per_mm("pole", 150, 30) == pytest.approx(sum(samples) / 30, rel=1e-3)


@pytest.mark.parametrize("ghz", [30, 150, 280])
def test_cmb_temperature_agrees_with_astropy(ghz):
    brightness = (1 * u.mK).to(u.Jy / u.sr, u.brightness_temperature(ghz * u.GHz))
    cmb = brightness.to_value(u.mK, u.thermodynamic_temperature(ghz * u.GHz, 2.7255 * u.K))
    assert vapour.cmb_per_rayleigh_jeans(ghz) == pytest.approx(cmb, rel=1e-6)


@pytest.mark.parametrize(
    ("to_ghz", "options", "message"),
    [
        (19, {}, "off the water-vapour table"),
        (295, {"bandwidth_ghz": 20}, "285 to 305 GHz is off"),
        (60, {}, "opaque"),
        (math.nan, {}, "no band"),
        (90, {"bandwidth_ghz": -1}, "no band"),
        (90, {"site": None}, "needs a site"),
        (90, {"law": "nu2"}, "one of am, nu4"),
    ],
)
def test_refusals(to_ghz, options, message):
    with pytest.raises(UsageError, match=message):
        vapour.power_scaling(40, to_ghz, **{"site": "pole"} | options)


@pytest.mark.parametrize("ghz", [22.235, 22.3, 23.84, 115.1, 180.21])
def test_a_named_site_agrees_with_the_same_air_by_numbers_between_the_tables_rows(ghz):
    air = parse_site({"altitude_m": 5050, "pwv_mm": 1, "temperature_k": 270, "pressure_hpa": 555})
    assert vapour.k_per_mm("chajnantor", ghz) == pytest.approx(vapour.k_per_mm(air, ghz), rel=0.005)


def test_the_peak_of_the_22_ghz_line_is_ams():
    assert vapour.k_per_mm("chajnantor", 22.235) == pytest.approx(2.764, rel=0.001)

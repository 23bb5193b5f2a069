import numpy as np
import pytest

from wetsky.errors import UsageError
from wetsky.physics import vapour
from wetsky.physics.brightness import Channel
from wetsky.physics.site import NAMED_SITES, Conditions


# From am's own radiative transfer along the slant path: Planck K, opacity, K per mm.
@pytest.mark.parametrize(
    ("site", "ghz", "elevation_deg", "from_am"),
    [
        (Conditions(0, 50, 303, 1010), 22.235, 90, (84.767, 0.33389, 1.3121)),
        (Conditions(0, 50, 303, 1010), 90, 30, (206.81, 1.185, 1.4213)),
        (Conditions(180, 13, 275, 990), 23.84, 30, (43.979, 0.17257, 1.2027)),
        (Conditions(4100, 1.5, 273, 625), 179.11, 30, (149.15, 0.8079, 31.147)),
        (Conditions(4093, 0.1, 205, 570), 184.51, 90, (38.666, 0.18638, 290.35)),
        (Conditions(5600, 0.3, 250, 500), 279.3, 90, (12.532, 0.030424, 14.67)),
    ],
)
def test_a_channel_agrees_with_am(site, ghz, elevation_deg, from_am):
    channel = Channel(site, [ghz])
    methods = (channel.brightness_k, channel.opacity, channel.k_per_mm)
    assert [method(site.pwv_mm, elevation_deg) for method in methods] == pytest.approx(
        from_am, rel=0.007
    )
    assert channel.pwv_mm(from_am[0], elevation_deg) == pytest.approx(site.pwv_mm, rel=0.01)


@pytest.mark.parametrize(
    ("site", "k_per_mm", "um_per_mk"),
    [
        (Conditions(4100, 1.5, 273, 625), (0.312, 1.352, 4.493, 9.638), 21.3),
        (Conditions(1200, 8, 288, 880), (0.488, 2.058, 5.975, 10.458), 12.9),
    ],
)
def test_other_sites_agree_with_a_separate_calculation(site, k_per_mm, um_per_mk):
    found = [vapour.k_per_mm(site, ghz) for ghz in (40, 90, 150, 220)]
    assert found == pytest.approx(k_per_mm, rel=0.02)
    assert vapour.um_per_mk(site, 40) == pytest.approx(um_per_mk, rel=0.02)


@pytest.mark.parametrize("name", NAMED_SITES)
@pytest.mark.parametrize("band", [(20, 0), (40, 0), (95, 30), (150, 30), (220, 50), (300, 0)])
def test_the_two_tables_agree_at_the_named_sites(name, band):
    for quantity in (vapour.k_per_mm, vapour.zenith_opacity):
        assert quantity(NAMED_SITES[name], *band) == pytest.approx(quantity(name, *band), rel=0.015)


def test_a_saturated_channel_sees_the_air_at_the_ground():
    site = Conditions(0, 50, 300, 1000)
    assert Channel(site, [183.31]).brightness_k(50) == pytest.approx(300, abs=0.5)
    half_photon_k = 4.4
    rayleigh_jeans = Channel(site, [183.31], planck=False).brightness_k(50)
    assert rayleigh_jeans == pytest.approx(300 - half_photon_k, abs=0.5)


def test_sidebands_are_averaged_and_arrays_broadcast():
    water_mm, elevation_deg = np.array([[0.0], [0.5], [3.0]]), np.array([30, 90])
    both, lower, upper = (
        Channel("chajnantor", ghz).brightness_k(water_mm, elevation_deg)
        for ghz in ([179.11, 187.51], [179.11], [187.51])
    )
    assert both.shape == (3, 2)
    assert both == pytest.approx((lower + upper) / 2)


def test_a_brightness_that_no_clear_sky_gives_has_no_water():
    assert np.isnan(Channel("pole", [183.31]).pwv_mm([1.0, 280.0, np.nan])).all()


@pytest.mark.parametrize("ghz", [[19.9], [290, 310], [np.nan]])
def test_frequencies_off_the_table_are_refused(ghz):
    with pytest.raises(UsageError, match="off the water-vapour table"):
        Channel("pole", ghz)

import math
from dataclasses import replace

import numpy as np
import pytest
from astropy import units as u

from tests.physics.brute_force import sweep_pattern
from tests.site import LOGS, Site
from wetsky import Chopped, Interferometer, Observation, Scanning, Swept, forecast, predict
from wetsky.errors import UsageError, WetskyError, WetskyWarning
from wetsky.physics.instruments import Sweep

HORNS = Interferometer(18.7 * u.cm, 0 * u.m)
CHOP = Chopped(60 * u.arcmin, 0.3 * u.deg)
LONG = Observation(time=100 * u.s, frequency=40 * u.GHz, elevation=60 * u.deg, wind=36 * u.km / u.h)
RECEIVER = replace(LONG, system_temperature=20 * u.K, bandwidth=5 * u.GHz)
LAYER = {"strength": 1.2e-3 * u.K**2 * u.m, "height": 1 * u.km}


def test_any_units_give_the_reference_value():
    found = predict(HORNS, RECEIVER, **LAYER)
    assert found.rms.to_value(u.uK) == pytest.approx(25.9, rel=0.002)
    assert found.thermal_rms.to_value(u.mK) == pytest.approx(0.28 / 10, rel=0.015)
    assert found.temperature == "Rayleigh-Jeans"


def test_strength_is_scaled_only_when_its_frequency_is_given():
    high = replace(LONG, frequency=150 * u.GHz)
    rms_mk = predict(CHOP, LONG, **LAYER).rms.value
    assert predict(CHOP, high, **LAYER).rms.value == rms_mk
    from_40 = LAYER | {"strength_frequency": 40 * u.GHz}
    by_am = predict(CHOP, high, **from_40, site="chajnantor")
    assert by_am.rms.value == pytest.approx(rms_mk * 4.00 / 0.275, rel=0.01)
    by_nu4 = predict(CHOP, high, **from_40, scaling="nu4")
    assert by_nu4.rms.value == pytest.approx(rms_mk * (150 / 40) ** 2)


def test_cmb_scale_applies_to_every_temperature():
    high = replace(RECEIVER, frequency=150 * u.GHz)
    plain, cmb = (predict(CHOP, replace(high, temperature=t), **LAYER) for t in ("rj", "cmb"))
    for name in ("rms", "closed_form_rms", "thermal_rms"):
        assert (getattr(cmb, name) / getattr(plain, name)).value == pytest.approx(1.735, rel=0.002)
    assert cmb.temperature == "CMB"


@pytest.mark.parametrize("taper", ["none", "hann", "blackman"])
def test_a_channel_has_the_thermal_noise_of_its_weights(taper):
    with pytest.warns(WetskyWarning, match="eq. 22"):
        found = predict(Swept(6 * u.deg, 1 * u.deg, taper, channel=1), RECEIVER, **LAYER)
    weights = sweep_pattern(Sweep(1, 40, 6, taper), 64)[1]
    sample_mk = 20e3 / math.sqrt(5e9 * 100 / 64)
    expected_mk = sample_mk * np.linalg.norm(weights, axis=1)
    assert found.channels["thermal_rms"].to_value(u.mK) == pytest.approx(expected_mk)
    assert found.rms == found.channels["rms"][0]


@pytest.mark.parametrize(
    ("instrument", "changes", "options", "message"),
    [
        (HORNS, {"time": 1 * u.s}, {}, "eq. 25, does not hold here: it is 3.17 times"),
        (HORNS, {"wind_angle": 0 * u.deg}, {}, "needs wind across the baseline"),
        (CHOP, {}, {"outer_scale": 100 * u.m}, "leaves out the thickness and the outer scale"),
        (Chopped(1 * u.deg, 1 * u.arcmin), {}, {}, "far field"),
        (Chopped(40 * u.deg, 1 * u.deg), {"time": 1e6 * u.s}, {}, "sky is flat"),
        (CHOP, {"elevation": 8 * u.deg}, {}, "poor model"),
        (CHOP, {}, {"thickness": 1e5 * u.m}, "underground"),
        (CHOP, {"frequency": 180 * u.GHz}, {"site": "chajnantor"}, "thin air"),
    ],
)
def test_a_failed_assumption_warns(instrument, changes, options, message):
    with pytest.warns(WetskyWarning, match=message) as caught:
        predict(instrument, replace(LONG, **changes), **LAYER, **options)
    assert caught[0].filename == __file__


def observe(**changes):
    return predict(HORNS, replace(LONG, **changes), **LAYER)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Chopped(1, 0.3 * u.deg), "chop must be a quantity"),
        (lambda: Chopped([1, 2] * u.deg, 0.3 * u.deg), "chop must be one quantity"),
        (lambda: Chopped(1 * u.deg, 0.3 * u.deg, beams=5), "beams must be one of 2, 3, 4"),
        (lambda: Swept(1 * u.deg, 2 * u.deg), "narrower than the beam"),
        (lambda: Swept(6 * u.deg, 1 * u.deg, channel=7), "channel must be from 1 to 6"),
        (lambda: Interferometer(1 * u.m, -1 * u.cm), "overlap"),
        (lambda: Scanning(1 * u.deg), "speed must be a quantity"),
        (lambda: Scanning(1 * u.deg / u.s, net=300 * u.uK), "net must be a quantity"),
        (lambda: observe(time=None), "needs an Observation with a time"),
        (lambda: replace(LONG, wind=10 * u.m), "wind must be a quantity"),
        (lambda: observe(wind=0 * u.m / u.s), "without wind"),
        (lambda: observe(elevation=0 * u.deg), "horizon"),
        (lambda: observe(time=math.nan * u.s), "time must be from"),
        (lambda: observe(frequency=345 * u.GHz), "off the water-vapour table"),
        (lambda: observe(system_temperature=20 * u.K), "needs a bandwidth"),
        (
            lambda: predict(HORNS, LONG, strength=1 * u.mK, height=1 * u.km),
            "strength must be a quantity",
        ),
        (lambda: predict(HORNS, LONG, **LAYER, strength_frequency=90 * u.GHz), "choose a site"),
        (lambda: forecast(HORNS, LONG, "mars"), "no season 'mars'"),
    ],
)
def test_refusals(mistake, message):
    with pytest.raises(UsageError, match=message):
        mistake()


def test_the_papers_sites():
    pole = forecast(HORNS, RECEIVER, "pole-1996")
    median = pole.quartiles[4]
    assert (median["height"], median["quartile"]) == (1000 * u.m, 50)
    assert median["rms"].to_value(u.mK) == pytest.approx(0.0259 * math.sqrt(947 / 1200), rel=0.01)
    assert list(pole.receiver_dominates["low"]) == [0.75, 0.5, 0.25]
    chile = forecast(HORNS, RECEIVER, "chile-1996").receiver_dominates
    assert list(chile["high"]) == [0.25] * 3
    assert np.isnan(chile["fraction"]).all()


def test_a_scanning_array_in_any_units_under_one_layer_and_through_a_season():
    array = Scanning(60 * u.deg / u.min, 1.5 * u.arcmin, 600 * u.cm, 0.3 * u.mK * u.s**0.5)
    view = replace(LONG, time=None, frequency=150 * u.GHz)
    found = predict(array, view, strength=0.01 * u.K**2 * u.m, height=1 * u.km)
    assert found.psd_1hz.to_value(u.mK**2 * u.s) == pytest.approx(0.0509, rel=0.005)
    at_knee = np.interp(found.knee, found.frequency, found.psd)
    assert at_knee.to_value(u.mK**2 / u.Hz) == pytest.approx(2 * 0.3**2, rel=0.03)
    assert (found.field_rms, found.amplitude) == (None, 10 * u.mK**2)

    season = forecast(array, view, "pole-1996")
    median = season.quartiles[4]
    alone = predict(array, view, strength=median["strength"], height=median["height"])
    assert (median["knee"], median["psd_1hz"]) == (alone.knee, alone.psd_1hz)
    assert np.array_equal(
        [season.frequency.value, median["psd"].value], [alone.frequency.value, alone.psd.value]
    )


def test_a_season_is_scaled_by_its_own_site():
    wide = Chopped(2 * u.deg, 1 * u.deg)
    low, high = (
        forecast(wide, replace(LONG, frequency=ghz * u.GHz), "chile-1996") for ghz in (40, 220)
    )
    ratios = (high.quartiles["rms"] / low.quartiles["rms"]).value
    assert ratios == pytest.approx([8.71 / 0.275] * 9, rel=0.01)


def test_a_season_of_files_is_counted_with_its_own_outer_scale(tmp_path):
    site = Site.made(tmp_path, "[table]\nouter_scale_m = 800\n" + LOGS)
    with pytest.raises(WetskyError, match="wetsky run"):
        forecast(HORNS, LONG, "chile", workflow=site.workflow)
    site.wetsky("run")
    median = forecast(HORNS, LONG, "chile", workflow=site.workflow).quartiles[4]
    layer = {"strength": median["strength"], "height": median["height"]}
    assert median["rms"] == predict(HORNS, LONG, **layer, outer_scale=800 * u.m).rms

    # A receiver as noisy as the median sky dominates for half of the time.
    matched = replace(LONG, bandwidth=1 * u.MHz, system_temperature=median["rms"] * 1e4)
    share = forecast(HORNS, matched, "chile", workflow=site.workflow).receiver_dominates[1]
    assert share["fraction"] == pytest.approx(0.5, abs=0.06)
    assert "counted" in share["method"]
    with pytest.warns(WetskyWarning, match="fitted with outer scale 800 m"):
        forecast(HORNS, LONG, "chile", workflow=site.workflow, outer_scale=1 * u.km)

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.sondes import HEIGHTS_M, sounding
from wetsky.soundings.profile import (
    Levels,
    complete_levels,
    most_humid_height_m,
    nearest_sounding,
    precipitable_water_mm,
    saturation_hpa,
)
from wetsky.soundings.read import read_soundings

NAN = np.full(len(HEIGHTS_M), np.nan)


def standard_atmosphere(known, **changes):
    kelvin = 288.15 - 0.0065 * HEIGHTS_M
    pressure_hpa = 1013.25 * (kelvin / 288.15) ** 5.25588
    altitude_m = NAN.copy()
    altitude_m[known] = HEIGHTS_M[known]
    levels = Levels(pressure_hpa, altitude_m, kelvin - 273.15, NAN, NAN, NAN, NAN)
    return complete_levels(replace(levels, **changes), Counter())


def test_saturation_pressure_matches_the_tables():
    assert saturation_hpa(np.array([0.01, 20, -33.15])) == pytest.approx(
        [6.11657, 23.393, 0.37667], rel=5e-4
    )


@pytest.mark.parametrize("known", [[0], [10], [0, 24]])
def test_heights_of_the_standard_atmosphere(known):
    assert standard_atmosphere(known).altitude_m == pytest.approx(HEIGHTS_M, abs=0.5)


def test_without_temperatures_heights_are_only_interpolated():
    altitude_m = standard_atmosphere([0, 4], temperature_c=NAN).altitude_m
    assert altitude_m[:5] == pytest.approx(HEIGHTS_M[:5], abs=4)
    assert np.isnan(altitude_m[5:]).all()


def test_moist_air_is_thicker():
    altitude_m = standard_atmosphere([0], humidity_percent=np.full(len(NAN), 100.0)).altitude_m
    # Saturated air near 14 °C holds 10.2 g/kg.
    assert altitude_m[1] == pytest.approx(250 * (1 + 0.608 * 0.0102), abs=0.1)


def test_real_heights_can_be_derived(samples):
    real = read_soundings(samples / "USM00070026-data.txt").soundings[0]
    low = np.isfinite(real.pressure_hpa) & (real.height_m < 10_000)
    blank = np.full(low.sum(), np.nan)
    surface_only = np.append(0, blank[1:])
    air = (real.temperature_c[low], blank, real.humidity_percent[low], blank, blank)
    derived = complete_levels(Levels(real.pressure_hpa[low], surface_only, *air), Counter())
    assert derived.altitude_m == pytest.approx(real.height_m[low], abs=10)


def test_water_column_is_the_integral_of_vapour_density():
    # At 250 K saturation is at 95.3 Pa, and the gas constant of vapour is 461.5 J/kg/K.
    expected_mm = 0.5 * 95.3 / (461.5 * 250) * 6000
    assert precipitable_water_mm(sounding()) == pytest.approx(expected_mm, rel=0.003)


@pytest.mark.parametrize("reported", [HEIGHTS_M < 2000, HEIGHTS_M > 1000, HEIGHTS_M < 0])
def test_part_of_a_column_is_no_column(reported):
    partial = sounding(humidity_percent=np.where(reported, 50, np.nan))
    assert math.isnan(precipitable_water_mm(partial))


def test_most_humid_height():
    cloud = np.where((HEIGHTS_M >= 1250) & (HEIGHTS_M <= 1750), 95.0, 40)
    cloud[0] = np.nan
    assert most_humid_height_m(sounding(humidity_percent=cloud)) == 1250
    assert math.isnan(most_humid_height_m(sounding(humidity_percent=np.nan)))


def test_nearest_sounding():
    late, early = sounding(time_mjd=100.5), sounding(time_mjd=100.0)
    assert nearest_sounding([late, early], 100.4, 3) is late
    assert nearest_sounding([late, early], 100.25, 6) is early
    assert nearest_sounding([late, early], 100.25, 5) is None
    assert nearest_sounding([], 100, 6) is None

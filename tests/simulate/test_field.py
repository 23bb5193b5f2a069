"""The sampler's structure function, against the layer model and against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from wetsky.physics.layer import beam_structure_function, structure_function
from wetsky.simulate.field import FrozenLayer, draw_modes
from wetsky.simulate.scan import scanned_sky_mk
from wetsky.simulate.stare import FixedBeams, staring_signal_mk

LAYERS = [
    FrozenLayer(thickness_m, outer_scale_m=outer_scale_m)
    for thickness_m in (5, 500, 5000)
    for outer_scale_m in (None, 300)
]
each_layer = pytest.mark.parametrize(
    "layer", LAYERS, ids=lambda layer: f"{layer.thickness_m} m, L0 {layer.outer_scale_m}"
)


def shape_of(layer):
    return {"thickness_m": layer.thickness_m, "outer_scale_m": layer.outer_scale_m}


def of_modes(layer, separation_m, elevation_deg=90, azimuth_deg=30):
    """The structure function that the modes give two rays, side by side."""
    sight = layer.direction(azimuth_deg, elevation_deg)
    scales = {"longest_m": 1e6 * separation_m, "shortest_m": 1e-3 * separation_m}
    rng = np.random.default_rng(0)
    q, variance = draw_modes(layer, sight, 2**16, rng, separation_m=separation_m, **scales)
    length_m = layer.thickness_m / sight[2]
    turns = separation_m * layer.direction(azimuth_deg + 90) @ q
    return variance @ (2 * np.sin(np.pi * turns) * length_m * np.sinc(length_m * sight @ q)) ** 2


@each_layer
@pytest.mark.parametrize("elevation_deg", [90, 25])
def test_the_modes_have_the_layer_models_structure_function(layer, elevation_deg):
    separations_m = [3, 100, 3000]
    expected = structure_function(separations_m, elevation_deg=elevation_deg, **shape_of(layer))
    found = [of_modes(layer, each, elevation_deg) for each in separations_m]
    assert found == pytest.approx(expected, rel=0.02)


def test_a_thick_layer_follows_the_five_thirds_law():
    # 2 ∫ q^-11/3 (1 - J0(2π q r)) d²q
    expected = -math.pi * (math.pi * 2) ** (5 / 3) * 2 * math.gamma(-5 / 6) / math.gamma(11 / 6)
    assert of_modes(FrozenLayer(1e8), 2) == pytest.approx(expected, rel=0.02)


def test_a_thin_layer_follows_the_two_thirds_law():
    # 2 Δh ∫ q^-11/3 (1 - sinc(2 q r)) d³q
    expected = 0.01 * 4 * math.pi * (2 * math.pi * 100) ** (2 / 3) * math.gamma(-5 / 3)
    assert of_modes(FrozenLayer(0.01), 100) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("thickness_m", "variance"),
    [
        (1e5, 6 * math.pi / 5 * 50 ** (5 / 3)),
        (1e-3, 1e-3 * math.pi**1.5 * math.gamma(1 / 3) / math.gamma(11 / 6) * 50 ** (2 / 3)),
    ],
    ids=["thick", "thin"],
)
def test_beyond_the_outer_scale_it_is_twice_the_variance(thickness_m, variance):
    layer = FrozenLayer(thickness_m, outer_scale_m=50)
    beams = FixedBeams(90, 0, baseline_m=500)
    signal_mk = staring_signal_mk(2**17, 2, beams, [layer], np.random.default_rng(0))
    assert np.mean(signal_mk**2) == pytest.approx(2 * variance, rel=0.03)


@each_layer
def test_a_fixed_beam_sees_the_structure_function_blow_past(layer):
    signal_mk = staring_signal_mk(2**18, 1, FixedBeams(50, 0), [layer], np.random.default_rng(0))
    lags = np.array([1, 3, 10])
    expected = structure_function(layer.wind_mps * lags, elevation_deg=50, **shape_of(layer))
    found = [np.mean((signal_mk[lag:] - signal_mk[:-lag]) ** 2) for lag in lags]
    assert found == pytest.approx(expected, rel=0.05)


def test_layers_add_their_variances_and_each_keeps_its_wind():
    layers = [FrozenLayer(100, 4, 0, 0.7, outer_scale_m=500), FrozenLayer(900, 25, 120, 0.3)]
    signal_mk = staring_signal_mk(2**17, 1, FixedBeams(90, 0), layers, np.random.default_rng(0))
    expected = sum(
        layer.share * structure_function(layer.wind_mps, elevation_deg=90, **shape_of(layer))
        for layer in layers
    )
    assert np.mean(np.diff(signal_mk) ** 2) == pytest.approx(expected, rel=0.04)


@each_layer
def test_a_sweep_sees_the_structure_function_through_its_beam(layer):
    layer, rng = replace(layer, height_m=3000, wind_azimuth_deg=240), np.random.default_rng(0)
    view = {"elevation_deg": 49, "beam_deg": 1.1}
    spans = {"span_deg": (0, 3), "span_s": (0, 3000)}
    angle_deg, time_s = np.array([0, 1, 3]), np.arange(0, 3000, 5)[:, None]
    skies = [
        scanned_sky_mk(layer, rng, azimuth_deg=0, three_d=False, **view, **spans) for _ in range(40)
    ]
    sky_mk = np.vstack([sky(angle_deg, time_s) for sky in skies])
    expected = 3000 ** (5 / 3) * beam_structure_function(
        angle_deg[1:], height_m=3000, **view, **shape_of(layer)
    )
    assert np.mean((sky_mk[:, 1:] - sky_mk[:, :1]) ** 2, 0) == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize(
    "keys",
    [{"thickness_m": 0}, {"outer_scale_m": 0}, {"share": -1}, {"wind_mps": math.nan}],
    ids=str,
)
def test_an_impossible_layer_is_refused_by_name(keys):
    with pytest.raises(ValueError, match=next(iter(keys))):
        FrozenLayer(**keys)

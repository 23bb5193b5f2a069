"""What the user cannot know, or knows only roughly, must move A little and draw no warning."""

from dataclasses import replace

import numpy as np
import pytest

from tests.kinds.radiometer.made import (
    ALMA,
    THREE,
    A,
    brt_bytes,
    keys_of,
    mean_a,
    reduced,
    simulated,
    warned,
)
from tests.steps import fit_season
from wetsky.simulate.field import FrozenLayer

DRY_A = 3e-5


@pytest.mark.parametrize("beam_deg", [1.75, 7])
def test_a_beam_twice_as_wide_or_narrow_moves_a_little_and_by_what_is_stated(beam_deg):
    """To the model this is the same as a layer twice as high or low."""
    rows = simulated(hours=24)
    right, wrong = reduced(rows), reduced(rows, beam_deg=beam_deg)
    assert mean_a(wrong) == pytest.approx(A, rel=0.05)
    assert wrong.warnings == []
    stated = right.series.sensitivities["double_height" if beam_deg == 7 else "half_height"]
    assert mean_a(wrong) / mean_a(right) == pytest.approx(stated, rel=0.03)


def test_the_intervals_include_the_error_of_the_level(tmp_path):
    (tmp_path / "a.brt").write_bytes(brt_bytes(simulated(hours=6)))
    summary = fit_season(tmp_path, keys_of(files="a.brt")).summary
    error = reduced(simulated(hours=6)).series.level_error
    assert 0.03 < error < 0.08  # 36 segments, of some 30 independent differences each
    high = np.array(summary["intervals"]["A_mk2_m53"]["high"])
    assert (high > np.array(summary["quartiles"]["A_mk2_m53"]) * (1 + 1.9 * error)).all()


def test_a_nearly_saturated_channel_that_reads_high_neither_sets_a_nor_draws_a_warning():
    rows = simulated(replace(ALMA, pwv_mm=1.1), intensity=DRY_A)
    clean = reduced(rows, ALMA)
    rows.values[:, 0] *= 1.04
    found = reduced(rows, ALMA)
    own = [channel.over_all for channel in found.series.channels]
    assert own[0] > 1.45 * own[1]
    assert mean_a(found) == pytest.approx(mean_a(clean), rel=0.07)  # 6.1 ± 0.2% higher
    assert (found.cuts, found.warnings) == ({}, [])


def test_smoothed_noise_does_not_set_the_channels_at_odds():
    rows = simulated(replace(ALMA, noise_k=0, beam_deg=0.05), hours=1, intensity=DRY_A / 6)
    noise_k = np.random.default_rng(0).normal(0, 0.1, rows.values.shape)
    rows.values[:] += (noise_k + np.roll(noise_k, 1, axis=0)) / np.sqrt(2)
    found = reduced(rows, ALMA, beam_deg=0.05)
    own = [channel.quartiles_mk2_m53[1] for channel in found.series.channels]
    assert max(own) < 1.4 * min(own)
    assert found.warnings == []


def test_a_slight_slant_needs_no_direction_of_the_wind():
    found = reduced(simulated(replace(THREE, elevation_deg=70)))
    assert found.series.sensitivities["wind_along_azimuth"] < 1.1
    assert not warned(found, "direction")


def test_an_outer_scale_that_matters_is_warned_of():
    rows = simulated(hours=6, intensity=4e-3, sky=FrozenLayer(outer_scale_m=700))
    assert warned(reduced(rows), "the assumed layer does not fit")


def test_a_noisy_channel_has_the_same_a_as_the_others():
    radiometer = replace(THREE, noise_k=0.05, cadence_s=2, calibration_s=120)
    found = reduced(simulated(radiometer, hours=72, intensity=1e-3))
    own = [channel.quartiles_mk2_m53[1] for channel in found.series.channels]
    assert own == pytest.approx([1e-3] * 3, rel=0.2)

from dataclasses import replace

import numpy as np
import pytest

from wetsky.kinds.phase.read.rows import PhaseRows
from wetsky.kinds.phase.reduce.day import PhaseSetup, reduce_day
from wetsky.kinds.phase.simulate.monitor import Monitor, observed_phase_deg, simulate_path_um

SETUP = PhaseSetup()
UM_PER_DEG = 74.37


def sky(seed=0, count=3600, intensity=1e-3, **monitor):
    """Times, the true path, and the wrapped phase that a monitor would log."""
    rng, monitor = np.random.default_rng(seed), Monitor(**{"noise_um": 0.0} | monitor)
    time_s = np.arange(count) * monitor.cadence_s
    path_um = simulate_path_um(count, monitor, intensity_mk2_m53=intensity, rng=rng)
    return time_s, path_um, observed_phase_deg(path_um, time_s, monitor, rng)


def reduced(time_s, values, quantity="phase_deg", setup=SETUP):
    rows = PhaseRows(quantity, np.round(time_s * 1e6).astype(int), values[:, None])
    day = reduce_day([rows], setup)
    return day.segments, {name: count for name, count in day.cuts.items() if count}


def true_rms_um(time_s, path_um, segment_s=600):
    parts = [time_s // segment_s == number for number in np.unique(time_s // segment_s)]
    fits = [np.polynomial.Polynomial.fit(time_s[part], path_um[part], 2) for part in parts]
    return [np.std(path_um[p] - fit(time_s[p])) for p, fit in zip(parts, fits, strict=True)]


@pytest.mark.parametrize("cadence_s", [0.25, 1, 5, 20])
@pytest.mark.parametrize(
    "wrap", [lambda p: p, lambda p: p % 360, lambda p: np.unwrap(p, period=360)]
)
def test_the_injected_path_comes_back_however_phase_is_wrapped(cadence_s, wrap):
    time_s, path_um, phase_deg = sky(count=round(14400 / cadence_s), cadence_s=cadence_s)
    segments, cuts = reduced(time_s, wrap(phase_deg))
    assert segments.rms_um == pytest.approx(true_rms_um(time_s, path_um), rel=2e-3)
    assert not cuts


def test_a_sine_of_one_degree_has_its_analytic_rms():
    time_s = np.arange(600.0)
    segments, _ = reduced(time_s, np.cos(2 * np.pi * time_s / 12) + 1e-3 * time_s**2 / 60)
    assert segments.rms_um == pytest.approx([UM_PER_DEG / np.sqrt(2)], rel=1e-3)


def test_segments_lie_on_the_clock_and_a_part_segment_is_counted():
    time_s, _, phase_deg = sky(count=1700)
    segments, cuts = reduced(time_s + 400, phase_deg)
    assert (segments.time_us // 10**6).tolist() == [600, 1200]
    assert cuts == {"sparse_segments": 2}


def test_a_short_gap_is_bridged_even_across_a_wrap():
    time_s, path_um, _ = sky(count=600)
    phase_deg = (path_um / UM_PER_DEG + 4 * time_s + 180) % 360 - 180
    kept = (time_s < 100) | (time_s >= 155)
    segments, _ = reduced(time_s[kept], phase_deg[kept])
    assert segments.rms_um == pytest.approx(true_rms_um(time_s[kept], path_um[kept]), rel=1e-3)


def spoil_sparse(time_s, phase_deg, rng):
    return rng.random(600) < 0.5


def spoil_gap(time_s, phase_deg, rng):
    return (time_s % 600 < 200) | (time_s % 600 >= 290)


def spoil_stuck(time_s, phase_deg, rng):
    phase_deg[200:240] = phase_deg[200]


def spoil_dead(time_s, phase_deg, rng):
    phase_deg[:] = 0


def spoil_lock(time_s, phase_deg, rng):
    phase_deg[300:330] = rng.uniform(-180, 180, 30)


def spoil_jump(time_s, phase_deg, rng):
    phase_deg[250:] += 25


def spoil_jump_in_gap(time_s, phase_deg, rng):
    phase_deg[300:] += 170
    return (time_s % 600 < 250) | (time_s % 600 >= 300)


@pytest.mark.parametrize(
    ("spoil", "cut"),
    [
        (spoil_sparse, "sparse_segments"),
        (spoil_gap, "long_gap_segments"),
        (spoil_stuck, "stuck_segments"),
        (spoil_dead, "stuck_segments"),
        (spoil_lock, "lost_lock_segments"),
        (spoil_jump, "phase_jump_segments"),
        (spoil_jump_in_gap, "phase_jump_segments"),
    ],
)
def test_a_fault_cuts_its_own_segment_under_its_own_name(spoil, cut):
    time_s, path_um, phase_deg = sky(seed=1)
    kept = np.ones(3600, bool)
    left = spoil(time_s[600:1200], phase_deg[600:1200], np.random.default_rng(1))
    kept[600:1200] = True if left is None else left
    segments, cuts = reduced(time_s[kept], ((phase_deg + 180) % 360 - 180)[kept])
    assert cuts == {cut: 1}
    assert segments.rms_um == pytest.approx(np.delete(true_rms_um(time_s, path_um), 1), rel=2e-3)


@pytest.mark.parametrize("size_deg", [3, -40, 180, 9999])
@pytest.mark.parametrize(
    "struck",
    [[250], [250, 251], [250, 251, 252], [250, 254], [600], [599], [1199, 1200], [399], [420]],
    ids=str,
)
def test_a_glitch_is_masked_and_its_segment_kept(size_deg, struck):
    """Alone, in a burst, in a pair, at a segment's ends and on either side of a gap."""
    time_s, path_um, phase_deg = sky(seed=1, count=1800, intensity=1e-4)
    phase_deg[struck] += size_deg
    if abs(size_deg) <= 180:
        phase_deg = (phase_deg + 180) % 360 - 180
    logged = (time_s < 400) | (time_s >= 420)
    segments, cuts = reduced(time_s[logged], phase_deg[logged])
    assert cuts == {"glitch_rows": len(struck)}
    logged[struck] = False
    assert segments.rms_um == pytest.approx(true_rms_um(time_s[logged], path_um[logged]), rel=2e-3)


@pytest.mark.parametrize("size_deg", [3, -10])
@pytest.mark.parametrize(
    ("struck", "n_steps"), [(slice(250, None), 1), (slice(250, 255), 2), (slice(100, 900), 2)]
)
def test_a_small_lasting_step_is_mended_and_its_segment_kept(size_deg, struck, n_steps):
    time_s, path_um, phase_deg = sky(seed=1, count=1800, intensity=1e-4)
    phase_deg[struck] += size_deg
    segments, cuts = reduced(time_s, (phase_deg + 180) % 360 - 180)
    assert cuts == {"mended_steps": n_steps}
    assert segments.rms_um == pytest.approx(true_rms_um(time_s, path_um), rel=0.04)


def test_a_chance_leap_of_the_noise_is_not_made_into_a_lasting_step():
    time_s = np.arange(600.0)
    path_um = np.random.default_rng(0).normal(0, 50, 600)
    path_um[300:302] = -220, 220
    segments, cuts = reduced(time_s, path_um, "path_um")
    assert not cuts
    assert segments.rms_um == pytest.approx(true_rms_um(time_s, path_um))


def test_the_limits_on_gaps_and_coverage_can_be_eased():
    time_s, _, phase_deg = sky(count=600)
    kept = (time_s < 200) | (time_s >= 350)
    for setup, n_kept in [
        (replace(SETUP, min_coverage=0.7), 0),
        (replace(SETUP, max_gap_s=200), 0),
        (replace(SETUP, min_coverage=0.7, max_gap_s=200), 1),
    ]:
        assert len(reduced(time_s[kept], phase_deg[kept], setup=setup)[0].rms_um) == n_kept


def test_a_gap_that_a_storm_could_hide_a_turn_in_is_unsafe():
    time_s, _, phase_deg = sky(count=6000, intensity=2.0)
    kept = (time_s % 600 < 300) | (time_s % 600 >= 355)
    assert not reduced(time_s, phase_deg)[1]
    assert reduced(time_s[kept], phase_deg[kept])[1] == {"unsafe_unwrap_segments": 10}


@pytest.mark.parametrize("decimals", [0, 3])
def test_no_cut_removes_weather_from_calm_to_violent_squalls(decimals):
    rng = np.random.default_rng(2)
    time_s, path_um, _ = sky(seed=2, count=86400, intensity=1.0)
    # From 50 µm to 3 mm rms, with gusts that treble within half a minute.
    level = np.exp(np.interp(time_s, [0, 86400], np.log([0.004, 0.12])))
    gusts = np.exp(np.interp(time_s, time_s[::30], 0.5 * rng.standard_normal(2880)))
    path_um = path_um * level * gusts
    phase_deg = observed_phase_deg(path_um, time_s, Monitor(), rng).round(decimals)
    segments, cuts = reduced(time_s, phase_deg)
    # On one such day in eight, a gust is mended as a glitch or a step.
    assert cuts.pop("glitch_rows", 0) + cuts.pop("mended_steps", 0) < 6
    assert not cuts
    quartiles = np.percentile(segments.rms_um, [50, 75])
    # Rounding to whole degrees adds 21 µm in quadrature, which is 0.4% of the median.
    assert quartiles == pytest.approx(
        np.percentile(true_rms_um(time_s, path_um), [50, 75]), rel=5e-3 if decimals else 1e-2
    )


def test_repeated_and_shuffled_rows_change_nothing_and_conflicts_are_dropped():
    time_s, _, phase_deg = sky(seed=3)
    clean, _ = reduced(time_s, phase_deg)
    order = np.random.default_rng(3).permutation(np.append(np.arange(3600), np.arange(500, 900)))
    mixed, cuts = reduced(time_s[order], phase_deg[order])
    assert mixed.rms_um.tolist() == clean.rms_um.tolist()
    assert cuts == {"repeated_rows": 400}
    _, cuts = reduced(
        np.append(time_s, [7, 8]), np.append(phase_deg, np.add(phase_deg[7:9], [360, 5]))
    )
    assert cuts == {"repeated_rows": 1, "conflicting_rows": 2}


def test_a_cadence_may_change_within_a_day_and_the_clock_may_jitter():
    time_s, path_um, _ = sky(seed=4)
    kept = (time_s < 2400) | (time_s % 5 == 0)
    time_s = time_s + np.random.default_rng(4).uniform(0, 0.1, 3600)
    segments, cuts = reduced(time_s[kept], path_um[kept], "path_um")
    assert not cuts
    assert segments.rms_um == pytest.approx(true_rms_um(time_s[kept], path_um[kept]))


RAGGED_CLOCKS = {
    "not a whole number": lambda rng: np.arange(0, 3600, 1.3),
    "rounded to the second": lambda rng: np.round(np.arange(0, 3599, 1.4)),
    "rounded, mostly two": lambda rng: np.floor(np.arange(0, 3600, 1.7)),
    "half a step of jitter": lambda rng: np.arange(3600) + rng.uniform(0, 0.9, 3600),
    "alternating": lambda rng: np.cumsum(np.tile([0.5, 1.5], 1800)) - 0.5,
    "random": lambda rng: np.sort(rng.choice(36_000, 3000, replace=False)) / 10,
}


@pytest.mark.parametrize("clock", RAGGED_CLOCKS.values(), ids=RAGGED_CLOCKS)
def test_a_ragged_clock_loses_nothing(clock):
    time_s = clock(np.random.default_rng(6))
    fine_s, fine_um, _ = sky(seed=6, count=36_000, cadence_s=0.1)
    path_um = np.interp(time_s, fine_s, fine_um)
    segments, cuts = reduced(time_s, path_um, "path_um")
    assert not cuts
    assert segments.rms_um == pytest.approx(true_rms_um(time_s, path_um))


def test_an_rms_log_loses_only_its_empty_and_stuck_rows():
    rms_deg = np.random.default_rng(5).lognormal(size=144).round(2)
    rms_deg[10], rms_deg[50:90] = 0, 1.5
    segments, cuts = reduced(np.arange(144) * 600.0, rms_deg, "rms_deg")
    assert cuts == {"non_positive_rows": 1, "stuck_rows": 40}
    assert segments.rms_um[:10] == pytest.approx(rms_deg[:10] * UM_PER_DEG, rel=1e-4)


def test_two_steps_the_same_way_are_no_glitch():
    time_s, path_um, phase_deg = sky(seed=1, count=600, intensity=1e-4)
    phase_deg += 5.0 * (time_s >= 250) + 5.0 * (time_s >= 252)
    segments, cuts = reduced(time_s, (phase_deg + 180) % 360 - 180)
    assert cuts == {"mended_steps": 2}
    assert segments.rms_um == pytest.approx(true_rms_um(time_s, path_um), rel=0.1)


def test_a_small_glitch_that_large_ones_hide_is_masked_too():
    time_s, _, phase_deg = sky(seed=1, count=600, intensity=1e-4)
    phase_deg[[250, 254, 258]] += [40, 40, 3]
    assert reduced(time_s, phase_deg)[1] == {"glitch_rows": 3}


def test_an_excursion_with_one_clear_leap_is_not_mended_into_a_lasting_step():
    step_um = np.random.default_rng(0).normal(0, 10, 6000)
    step_um[300::600], step_um[315::600] = 85, -60
    assert not reduced(np.arange(6000.0), np.cumsum(step_um), "path_um")[1]

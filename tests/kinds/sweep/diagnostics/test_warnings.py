"""Faults of the instrument end in a cut or a warning, and a sound one gets neither."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

from tests.skies import LOUD, observed, save
from tests.steps import fit_season
from wetsky.errors import DataError
from wetsky.kinds.sweep.diagnostics.warnings import health_warnings
from wetsky.kinds.sweep.estimate.series import list_files
from wetsky.kinds.sweep.file_record import reduce_sweeps
from wetsky.kinds.sweep.read.file import read_sweep_file
from wetsky.kinds.sweep.read.sweeps import SweepSetup

QUIET = 1e-4  # about 7 mK², five times a small file's error
SARDINIA = SweepSetup(
    feed_offsets_deg=(0, 0),
    window_deg=0.9,
    beam_deg=0.015,
    bandwidths_ghz=(1.2,),
    highpass_hz=0,
    lowpass_hz=0,
    mains_hz=0,
)


def files(intensity=QUIET, spoil=None, count=3, keys=None, **telescope):
    """The records by name, and the setup."""
    records, layers = {}, [replace(LOUD, share=intensity)]
    for seed in range(count):
        sweeps, setup, _ = observed(seed, layers, **telescope)
        setup = replace(setup, **keys or {})
        if spoil:
            spoil(sweeps.signal_mk, np.random.default_rng(seed))
        records[f"{seed}.h5"] = reduce_sweeps(sweeps, setup)
    return records, setup


def warned(*arguments, **options):
    return "\n".join(health_warnings(*files(*arguments, **options)))


def mean_power_mk2(records):
    return np.mean([record.power.power_mk2 for record in records.values()])


def dead_feed(signal, rng):
    signal[:, 1] = rng.normal(0, 20, signal[:, 1].shape)


@pytest.mark.parametrize(
    ("intensity", "telescope"),
    [
        (QUIET, {}),
        (QUIET, {"mains_mk": 1000.0}),
        (QUIET, {"glitches_per_minute": 10.0, "drift_mk_per_root_s": 20.0}),
        (QUIET, {"highpass_hz": 0.0, "drift_mk_per_root_s": 20.0}),
        (QUIET, {"system_temperature_k": 0.0}),
        (QUIET, {"mains_hz": 60.4}),
        (1.0, {}),
        (1.0, {"mains_mk": 0.0}),
    ],
)
def test_a_sound_instrument_gets_no_warning(intensity, telescope):
    assert warned(intensity, **telescope) == ""


def test_real_detectors(samples):
    records = {
        name: reduce_sweeps(read_sweep_file(samples / f"srt_{name}.h5"), SARDINIA)
        for name in ("good", "dead", "line")
    }
    warnings = {name: health_warnings({name: records[name]}, SARDINIA) for name in records}
    assert records["good"].power.power_mk2 == pytest.approx(166.7, rel=0.02)
    assert warnings["good"] == warnings["line"] == []
    assert "a feed may be dead in dead" in warnings["dead"][0]
    assert not any(records["line"].cuts.values())


@pytest.mark.parametrize(
    ("intensity", "words"),
    [(1e-6, "cannot tell a quiet sky from a dead feed"), (5e-4, "a feed may be dead in 3 files")],
)
def test_a_dead_feed_under_a_faint_sky_is_warned_of(intensity, words):
    assert words in warned(intensity, dead_feed)


def test_a_dead_feed_under_a_loud_sky_rejects_the_file_and_casts_doubt_on_the_rest(tmp_path):
    for index in range(3):
        sweeps = observed(index, [replace(LOUD, share=0.2)], 50420 + index)[0]
        if index == 1:
            dead_feed(sweeps.signal_mk, np.random.default_rng(0))
        save(tmp_path / f"{index}.h5", sweeps)
    summary = fit_season(tmp_path, {"instrument": "python-v", "files": "*.h5"}).summary
    assert [each["file"] for each in summary["rejected"]] == ["1.h5"]
    assert "1 whole file as having a dead feed" in " ".join(summary["warnings"])


@pytest.mark.parametrize("dead", [False, True])
def test_the_table_does_not_pass_a_doubtful_feed_for_a_quiet_sky(tmp_path, dead):
    sweeps = observed(0, [replace(LOUD, share=5e-4)])[0]
    if dead:
        dead_feed(sweeps.signal_mk, np.random.default_rng(0))
    save(tmp_path / "a.h5", sweeps)
    result = fit_season(tmp_path, {"instrument": "python-v", "files": "a.h5"})
    assert ("a feed may be dead in 1 of 1 file" in str(result.description.table_facts)) == dead


def test_a_rejected_file_is_counted_by_its_cause_and_not_by_its_words(tmp_path):
    save(tmp_path / "0.h5", observed(0)[0])
    clipped = observed(1, start_mjd=50421)[0]
    np.minimum(clipped.signal_mk, np.quantile(clipped.signal_mk, 0.6), out=clipped.signal_mk)
    save(tmp_path / "1.h5", clipped)
    with h5py.File(tmp_path / "2.h5", "w") as file:
        file.attrs["format"] = "saturated, dead feed"
    summary = fit_season(tmp_path, {"instrument": "python-v", "files": "*.h5"}).summary
    assert [each["file"] for each in summary["rejected"]] == ["1.h5", "2.h5"]
    assert "cut 1 whole file as saturated" in " ".join(summary["warnings"])
    assert "having a dead feed" not in " ".join(summary["warnings"])


def test_of_files_that_start_together_the_longest_is_kept_whatever_its_name(tmp_path):
    for name, n_cycles in (("a", 12), ("b", 16), ("c", 8)):
        save(tmp_path / f"{name}.h5", observed(0, n_cycles=n_cycles)[0])
    results = {
        path.name: reduce_sweeps(read_sweep_file(path), SweepSetup()) for path in tmp_path.iterdir()
    }
    collected = list_files(results, SweepSetup(), synthetic=True).collected
    assert (collected.series.file, collected.cuts["overlapping_files"]) == (["b.h5"], 2)


def test_a_feed_that_misses_the_others_slow_level_is_warned_of():
    def level_in_one(signal, rng):
        signal[:, 0] += np.linspace(-300, 300, 6)[:, None, None, None]

    assert "a feed may be dead" in warned(0, level_in_one, highpass_hz=0.0)


def test_a_band_that_is_dead_in_both_feeds_is_named():
    def dead_band(signal, rng):
        signal[:, :, 0] = rng.normal(0, 25, signal[:, :, 0].shape)

    assert "band 0 of feed" in warned(0.1, dead_band)


@pytest.mark.parametrize("line_hz", [1.0, 5.1, 10.3, 33.0])
@pytest.mark.parametrize("line_mk", [100, 3000])
def test_a_line_in_one_feed_does_not_get_the_other_cut_as_dead(line_hz, line_mk):
    def line(signal, rng):
        phase = 2 * np.pi * line_hz * np.arange(32 * 128) / 652.8 + rng.uniform(0, 7, (6, 1))
        signal[:, 1] += line_mk * np.sin(phase).reshape(6, 1, 32, 128)

    records, _ = files(1e-3, line, count=2)
    assert not any(record.cuts["dead_feed_pointings"] for record in records.values())


@pytest.mark.parametrize(
    ("telescope", "words"),
    [
        ({"mains_hz": 60.55}, "edge of its search"),
        ({"mains_hz": 60.7, "n_cycles": 12}, "edge of its search"),
        ({"mains_hz": 60.8}, "a line at 60."),
        ({"mains_hz": 61.2, "n_cycles": 48}, "a line at 61.2 Hz"),  # the sweep's 12th harmonic
        ({"mains_hz": 59.0, "n_cycles": 12}, "a line at 59."),
        ({"mains_hz": 50.0}, "a line at 50.0 Hz"),
        ({"sample_rate_hz": 120.0}, "at or over the Nyquist frequency, 60 Hz"),
        ({"sample_rate_hz": 62.0}, "at or over the Nyquist frequency, 31 Hz"),
        ({"sample_rate_hz": 200.0, "n_samples": 64, "lowpass_hz": 0.0}, "third harmonic"),
    ],
)
def test_mains_that_the_fit_cannot_remove_is_warned_of(telescope, words):
    assert words in warned(count=2, keys={"mains_hz": 60.0}, **telescope)


def test_a_line_that_both_feeds_share_is_not_called_a_dead_feed():
    words = warned(5e-5, keys={"mains_hz": 60.0}, mains_hz=50.1, mains_mk=30.0)
    assert "a line at 50." in words
    assert "a feed may be dead" not in words


@pytest.mark.parametrize(("seed", "wind_mps", "n_cycles"), [(88, 2, 12), (93, 0.3, 48)])
def test_a_still_sky_with_one_strong_harmonic_is_no_line(seed, wind_mps, n_cycles):
    """In these skies the sweep's third or fourth harmonic is far over its neighbours."""
    layer = replace(LOUD, share=0.01, wind_mps=wind_mps)
    sweeps, setup, _ = observed(seed, [layer], n_pointings=3, n_cycles=n_cycles)
    assert reduce_sweeps(sweeps, setup).health.line_mk2 == 0


def test_a_stray_lines_power_is_measured_and_a_wider_search_removes_it():
    clean, _ = files(mains_mk=0.0)
    spoilt, _ = files(mains_hz=62.0)
    added_mk2 = np.mean([record.health.line_mk2 for record in spoilt.values()])
    assert added_mk2 == pytest.approx(mean_power_mk2(spoilt) - mean_power_mk2(clean), rel=0.25)
    mended, setup = files(mains_hz=62.0, keys={"mains_search_hz": 3.0})
    assert mean_power_mk2(mended) == pytest.approx(mean_power_mk2(clean), abs=1)
    assert health_warnings(mended, setup) == []


@pytest.mark.parametrize("intensity", [1e-6, 0.02])
@pytest.mark.parametrize(("factor", "words"), [(1e3, "mK labelled K"), (1e-3, "K labelled mK")])
def test_a_wrong_unit_is_warned_of(intensity, factor, words):
    def rescale(signal, rng):
        signal *= factor

    assert words in warned(intensity, rescale, count=1)


def filled(value, share):
    return lambda signal, rng: np.putmask(signal, rng.random(signal.shape) < share, value)


def test_a_fill_value_far_from_the_data_is_cut_and_named():
    records, setup = files(0.02, filled(-9999, 0.002), count=1)
    assert "-9999 mK, fills 0.2%" in health_warnings(records, setup)[0]
    assert mean_power_mk2(records) == pytest.approx(mean_power_mk2(files(0.02, count=1)[0]), 0.1)
    with pytest.raises(DataError, match=r"999\.9 mK, fills 5\.0%"):
        files(QUIET, filled(999.9, 0.05))


def test_a_fill_value_among_the_data_is_named_but_a_coarse_digitiser_is_not():
    assert "one exact value, 0 mK" in warned(QUIET, filled(0, 0.05), count=1)
    assert warned(QUIET, lambda signal, _: np.copyto(signal, 20 * np.round(signal / 20))) == ""


@pytest.mark.parametrize("intensity", [QUIET, 0.02])
def test_glitches_cost_only_their_cycles_in_any_weather(intensity):
    clean, _ = files(intensity)
    glitchy, _ = files(intensity, glitches_per_minute=10.0, glitch_mk=3000.0)
    assert all(0 < record.cuts["spiked_cycles"] < 25 for record in glitchy.values())
    assert all(record.n_pointings == 6 for record in glitchy.values())
    assert mean_power_mk2(glitchy) == pytest.approx(mean_power_mk2(clean), rel=0.03, abs=1)

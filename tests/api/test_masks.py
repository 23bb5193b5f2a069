"""Every function honours a mask, and is told or warned of what its values are."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import MaskedColumn
from astropy.time import Time
from astropy.utils.masked import Masked

import wetsky

CHILE = {"instrument": "chajnantor-sti"}
MASKS = {
    "astropy": lambda values, mask: Masked(values, mask),
    "numpy": lambda values, mask: np.ma.masked_array(values, mask),
    "column": lambda values, mask: MaskedColumn(values.value, unit=values.unit, mask=mask),
}
RMS = 200 * np.exp(np.random.default_rng(0).normal(0, 0.5, 6000)) * u.um
TIME = np.arange(6000) * 30 * u.s
LAYER = {"elevation": 45 * u.deg, "thickness": 500 * u.m}


@pytest.fixture(params=MASKS)
def masked(request):
    return MASKS[request.param]


def write(path, signal, start):
    wetsky.write_sweep_file(
        path,
        signal=signal,
        mirror_angle=4 * np.sin(np.linspace(0, 2 * np.pi, 200, endpoint=False)) * u.deg,
        sample_rate=400 * u.Hz,
        start=start,
        elevation=60 * u.deg,
        azimuth=0 * u.deg,
    )


def test_masked_sweeps_are_written_as_lost(tmp_path, masked):
    signal, start = (
        np.random.default_rng(0).normal(size=(2, 2, 1, 4, 200)),
        Time([6e4, 6e4 + 1], format="mjd"),
    )
    write(tmp_path / "a.h5", masked(signal * u.mK, signal > 1), start)
    assert (np.isnan(wetsky.read_sweep_file(tmp_path / "a.h5")["signal"]) == (signal > 1)).all()
    start[1] = np.ma.masked
    with pytest.raises(wetsky.UsageError, match="start has missing values"):
        write(tmp_path / "b.h5", signal * u.mK, start)


def test_an_intensity_keeps_its_mask(masked):
    angles = {"baseline_azimuth": 0 * u.deg, "azimuth": 0 * u.deg}
    monitor = {"baseline": 300 * u.m, **angles, **LAYER}
    sweep = {"window": 3 * u.deg, "beam": 1 * u.deg, "height": 1 * u.km, **LAYER}
    for function, values, keys in (
        (wetsky.intensity_from_monitor, [1, 2] * u.mK, monitor),
        (wetsky.intensity_from_sweep, [1, 2] * u.mK**2, sweep),
    ):
        found = function(masked(values, [False, True]), **keys)
        assert found.mask.tolist() == [False, True]
        assert found.unmasked[0] == function(values, **keys)[0]


def test_masked_values_are_left_out_of_a_series(masked):
    values = masked(RMS, 200 * u.um < RMS)
    with pytest.warns(wetsky.WetskyWarning):
        found = wetsky.quartiles(TIME, values)["value"]
    assert found[1] == np.median(RMS[200 * u.um >= RMS])
    assert (
        wetsky.reduce_phase(TIME, values, values_are="rms", **CHILE)["rms_um"].max() <= 200 * u.um
    )


def test_a_masked_time_or_setting_is_refused():
    dates = np.ma.masked_array(np.arange(6000).astype("M8[m]"), np.arange(6000) == 1)
    for time in dates, Masked(TIME, dates.mask):
        with pytest.raises(wetsky.UsageError, match="time has missing values"):
            wetsky.quartiles(time, RMS)
    with pytest.raises(wetsky.UsageError, match="beam is masked"):
        wetsky.Swept(sweep=10 * u.deg, beam=Masked(1 * u.deg, True))
    with pytest.raises(wetsky.UsageError, match="elevation_deg is masked"):
        wetsky.reduce_phase(TIME, RMS, elevation_deg=Masked(30 * u.deg, True), **CHILE)


def test_values_that_look_like_the_other_kind_are_warned_of_until_they_are_stated():
    stated = wetsky.reduce_phase(TIME, RMS, values_are="rms", **CHILE)["rms_um"]
    assert np.median(stated) == np.median(RMS)
    with pytest.warns(wetsky.WetskyWarning) as raised:
        wetsky.reduce_phase(TIME, RMS, **CHILE)
    assert "look like an rms" in str(raised[0].message)
    path = RMS - RMS.mean()
    path.info.name = "rms"
    with pytest.warns(wetsky.WetskyWarning) as raised:
        wetsky.reduce_phase(TIME, path, **CHILE)
    assert "many are negative" in str(raised[0].message)
    for keys in {"values_are": "phase"}, {"values_are": "path", "rms": True}:
        with pytest.raises(wetsky.UsageError, match="values_are"):
            wetsky.reduce_phase(TIME, RMS, **keys, **CHILE)

import json
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.time import Time

import wetsky
from tests.skies import observed

INTENSITY = u.mK**2 * u.m ** (-5 / 3)
MONITOR = {
    "baseline": 0.3 * u.km,
    "baseline_azimuth": 90 * u.deg,
    "elevation": (36 * u.deg).to(u.rad),
    "azimuth": 65 * u.deg,
    "thickness": 500 * u.m,
}


def test_every_public_name_loads():
    for name in wetsky.__all__:
        assert getattr(wetsky, name).__name__ == name
    assert not hasattr(wetsky, "number")
    assert (resources.files("wetsky") / "py.typed").is_file()


def test_the_layer_model_gives_the_reference_values_in_any_units():
    from_sweep = wetsky.intensity_from_sweep(
        [1e-6, 2e-6] * u.K**2,
        window=6 * u.deg,
        beam=66 * u.arcmin,
        elevation=49 * u.deg,
        height=1 * u.km,
        thickness=500 * u.m,
    )
    assert from_sweep.to_value(INTENSITY) * 1e5 == pytest.approx([1.429, 2.858], rel=0.005)
    from_monitor = wetsky.intensity_from_monitor(0.01 * u.K, **MONITOR)
    assert from_monitor.to_value(INTENSITY) == pytest.approx(4.831e-5, rel=0.005)


@pytest.mark.parametrize("change", [{"baseline": 300}, {"elevation": 0 * u.deg}])
def test_a_bad_argument_is_named(change):
    with pytest.raises(wetsky.UsageError, match=next(iter(change))):
        wetsky.intensity_from_monitor(10 * u.mK, **MONITOR | change)


def test_another_radiometer_goes_from_arrays_to_products(tmp_path):
    keys = {"bandwidths_ghz": (8.0,), "feed_offsets_deg": (-1.0, 1.0)}
    sweeps, _, true_mk2 = observed(0, sample_rate_hz=500.0, n_pointings=20, **keys)
    arrays = {
        "signal": (sweeps.signal_mk * u.mK).to(u.K),
        "mirror_angle": np.radians(sweeps.mirror_angle_deg) * u.rad,
        "sample_rate": 0.5 * u.kHz,
        "start": Time(sweeps.start_mjd, format="mjd"),
        "elevation": 49 * u.deg,
        "azimuth": sweeps.azimuth_deg * u.deg,
        "synthetic": True,
    }
    wetsky.write_sweep_file(tmp_path / "night.h5", **arrays)
    with pytest.raises(wetsky.UsageError, match="overwrite=True"):
        wetsky.write_sweep_file(tmp_path / "night.h5", **arrays)
    (tmp_path / "empty.h5").touch()
    settings = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    workflow = tmp_path / "w.toml"
    workflow.write_text(f'[seasons.mine]\ninstrument = "python-v"\nfiles = "*.h5"\n{settings}')

    with pytest.warns(wetsky.WetskyWarning) as warned:
        products = wetsky.run(workflow)
    assert any("rejected empty.h5" in str(each.message) for each in warned)
    series = pd.read_csv(products / "mine/series.csv")
    assert series.time[0].startswith("1996-12-03T00:00:00")
    assert series.power_mk2[0] == pytest.approx(true_mk2, rel=0.15)

"""What a level-1 file's own flags cut, and what the run says of it."""

import netCDF4
import numpy as np
import pytest
from astropy import units as u

import wetsky
from tests.kinds.radiometer.made import keys_of, simulated, write_level1
from tests.steps import fit_season

FIRST_HOUR = np.arange(7200) < 3600
ONE = {"channels_ghz": 23.84}


def summary(folder, flags, comment=None, **keys):
    with netCDF4.Dataset(write_level1(folder / "a.nc", simulated(), **flags), "a") as file:
        if comment:
            file["liquid_cloud_flag_status"].comment = comment
    found = fit_season(folder, keys_of(files="a.nc", **keys), layer="assumed").summary
    return found["cuts"], " ".join(found["warnings"])


@pytest.mark.parametrize(
    ("status", "comment", "keys", "is_cut", "is_warned_of"),
    [
        (0, None, {}, False, False),
        (0, None, {"cut_cloud": False}, False, False),
        (0, None, {"cloud_flag": "always"}, True, True),
        (0, None, ONE, True, True),
        (0, None, ONE | {"cloud_flag": "never"}, False, False),
        (1, "using mwr only (0), using mwr and lidar (1)", {}, True, False),
        (1, "using mwr and ir (0), using mwr only (1)", {}, False, False),
        (1, None, {"cloud_flag": "never"}, False, False),
    ],
)
def test_a_cloud_flag_with_no_lidar_cuts_only_where_the_channels_cannot_judge(
    tmp_path, status, comment, keys, is_cut, is_warned_of
):
    flags = {"liquid_cloud_flag": FIRST_HOUR, "liquid_cloud_flag_status": np.full(7200, status)}
    cuts, warnings = summary(tmp_path, flags, comment, **keys)
    assert cuts == ({"cloud_rows": 3600} if is_cut else {})
    assert ("makes A too low" in warnings) == is_warned_of


def test_the_python_functions_treat_it_alike(tmp_path):
    flags = {"liquid_cloud_flag": FIRST_HOUR, "liquid_cloud_flag_status": np.zeros(7200)}
    rows = wetsky.read_radiometer_file(write_level1(tmp_path / "a.nc", simulated(), **flags))
    assert rows["flag"][[0, -1]].tolist() == ["unsteady", "good"]
    keys = {key: value for key, value in keys_of().items() if key != "instrument"}
    assert len(wetsky.reduce_radiometer(rows, thickness=500 * u.m, **keys)) == 12
    with pytest.warns(wetsky.WetskyWarning):
        found = wetsky.reduce_radiometer(rows, thickness=500 * u.m, cloud_flag="always", **keys)
    assert len(found) == 6


@pytest.mark.parametrize(("value", "is_a_flag"), [(0, True), (2, False), (-999, False)])
def test_an_empty_cloud_flag_is_no_flag(tmp_path, value, is_a_flag):
    _, warnings = summary(tmp_path, {"liquid_cloud_flag": np.full(7200, value)}, **ONE)
    assert ("tell cloud from vapour" in warnings) != is_a_flag


def test_flags_that_cut_everything_are_named_with_a_remedy_that_works(tmp_path):
    flags = {"quality_flag": 8 + 128 * FIRST_HOUR}
    words = (
        r'spectral_consistency \(bit 4, 100%\), offset \(bit 8, 50%\).*= \["spectral_consistency"\]'
    )
    with pytest.raises(wetsky.WetskyError, match=words):
        summary(tmp_path, flags)
    cuts, _ = summary(tmp_path, flags, ignore_flags=["spectral_consistency"])
    assert cuts == {"flagged_rows": 3600}

"""A random table, written by each format's own library, comes back with the same values."""

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.logs.log_files import Reader
from wetsky.errors import DataError, RawFileError
from wetsky.formats.netcdf import Variable, read_netcdf, time_unit_and_epoch_s

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=12)
NULL = 32767
# Whole tenths, so that each format holds them exactly; None is a missing value.
tenths = st.lists(st.none() | st.integers(-9000, 30_000), min_size=1, max_size=40).map(
    lambda values: np.ma.masked_equal([5, *(NULL if v is None else v for v in values)], NULL)
)


def frame(times, stored):
    return pd.DataFrame({"time": times, "path_um": (stored / 10).filled(np.nan)})


def astropy_table(times, stored):
    return Table(
        {"time": Time(times).tai, "path": MaskedColumn(stored / 10, unit="um", fill_value=np.nan)}
    )


def scaled_fits(path, times, stored, kind=fits.BinTableHDU):
    formats = ("D", "I") if kind is fits.BinTableHDU else ("F12.1", "I6")
    seconds = (times - times[0].astype("M8[D]")).astype(float)
    unit = kind.from_columns(
        [
            fits.Column("TIME", formats[0], array=seconds),
            fits.Column("PATH", formats[1], "um", array=stored.filled(NULL)),
        ]
    )
    null = NULL if kind is fits.BinTableHDU else str(NULL)
    unit.header.update(DATEREF=str(times[0])[:10], TNULL2=null)
    unit.writeto(path, overwrite=True)
    # Astropy would scale the values again if it saw this as it wrote them.
    contents, end = path.read_bytes(), b"END".ljust(160)
    before, _, after = contents.rpartition(end)
    path.write_bytes(before + str(fits.Card("TSCAL2", 0.1)).encode() + end[:80] + after)


WRITERS = {
    "csv": lambda path, *table: frame(*table).to_csv(path, index=False),
    "parquet": lambda path, *table: frame(*table).to_parquet(path),
    "xlsx": lambda path, *table: frame(*table).to_excel(path, index=False),
    "ecsv": lambda path, *table: astropy_table(*table).write(path, overwrite=True),
    "fits": lambda path, *table: astropy_table(*table).write(path, overwrite=True),
    "scaled.fits": scaled_fits,
    "ascii.fits": lambda *arguments: scaled_fits(*arguments, fits.TableHDU),
}


@pytest.mark.parametrize("name", WRITERS)
@seeded
@given(tenths, st.integers(0, 3000), st.integers(5, 600))
def test_a_log(tmp_path_factory, name, stored, day, cadence_s):
    read = Reader(tmp_path_factory.mktemp("table"), f"log.{name}")
    times = np.datetime64("2017-01-02T01:00:00") + day * 86400 + cadence_s * np.arange(len(stored))
    WRITERS[name](read.path, times, stored)
    reading = read(read.path.read_bytes())
    assert (
        reading.time_us == times[~np.ma.getmaskarray(stored)].astype("M8[us]").astype(int).tolist()
    )
    assert reading.values == pytest.approx(stored.compressed() / 10)
    assert reading.log.dropped.get("missing_value", 0) == np.ma.count_masked(stored)


def read_x(path, kind):
    return read_netcdf(path, {"x": float}, classic="3" in kind).variables["x"].values


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("marked_by", ["default", "missing_value", "valid_range", "_Unsigned"])
@seeded
@given(tenths, st.integers(0, 5000))
def test_a_netcdf_variable(tmp_path_factory, kind, marked_by, stored, n_letters):
    path, is_unsigned = tmp_path_factory.mktemp("nc") / "a.nc", marked_by == "_Unsigned"
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.history = "x" * n_letters
        file.createDimension("time", None)
        file.createVariable("time", "f4", ("time",))[:] = np.arange(len(stored) + 1)
        x = file.createVariable("x", "i2", ("time",), fill_value=-1 if is_unsigned else None)
        x.set_auto_maskandscale(False)
        marks = {"missing_value": np.int16(NULL), "valid_range": np.int16([-9000, 30_000])}
        x.setncatts({"scale_factor": 0.1, "add_offset": -3000.0 * is_unsigned})
        if marked_by != "default":
            x.setncattr(marked_by, marks.get(marked_by, "true"))
        null = {"default": -32767, "_Unsigned": -1}.get(marked_by, NULL)
        # The last row is never written.
        x[: len(stored)] = (stored + 30_000 * is_unsigned).filled(null).astype("i2")
    expected = [*(stored / 10).filled(np.nan), np.nan]
    assert read_x(path, kind) == pytest.approx(expected, abs=1e-9, nan_ok=True)
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises((DataError, RawFileError), match="truncated"):
        read_x(path, kind)


def test_attributes_that_the_library_would_pass_over(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 2)
        file.createVariable("x", "f4", ("time",))[:] = [1, -999.9]
        file["x"].setncatts({"missing_value": -999.9})
    assert np.isnan(read_netcdf(path, {"x": np.float32}, classic=False).variables["x"].values[1])
    with netCDF4.Dataset(path, "a") as file:
        file["x"].scale_factor = "tenth"
    with pytest.raises(DataError, match="scale_factor"):
        read_x(path, "NETCDF4")


def epoch_s(units, calendar=""):
    time = Variable(np.zeros(1), {"units": units, "calendar": calendar}, False)
    return time_unit_and_epoch_s(time)[1]


@pytest.mark.parametrize(
    ("units", "calendar", "expected"),
    [
        ("s since 1970-01-01 00:00:00 0:00", "", 0),
        ("ns since 1970-1-1  2:00:00.5", "", 7200.5),
        ("hours since 1970-01-01T00:00:00-0630", "", 23_400),
        ("weeks since 1970-01-02 UTC+2", "", 79_200),
        ("days since 1-1-1 00:00:0.0", "proleptic_gregorian", -719_162 * 86400),
        ("days since 1-1-1 00:00:0.0", "standard", -719_164 * 86400),
        ("days since 1970-01-01", "julian", 13 * 86400),
    ],
)
def test_an_epoch(units, calendar, expected):
    assert epoch_s(units, calendar) == expected


@pytest.mark.parametrize("date", ["2023-04-06 08", "2023-04-06 08:00 CET", "2023-02-30", "2023"])
def test_an_epoch_that_the_library_would_misread_is_refused(date):
    with pytest.raises(DataError, match=date):
        epoch_s(f"seconds since {date}")


def test_a_range_that_cannot_be_meant_as_stored_masks_nothing(tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 3)
        file.createVariable("quality_flag", "i4", ("time",))[:2] = [0, 32]
        file.createVariable("tb", "i2", ("time",))[:2] = [3000, 2000]
        file["quality_flag"].valid_range = np.int32([0, 1])
        file["tb"].setncatts({"scale_factor": 0.01, "valid_range": np.float32([0, 330])})
    found = read_netcdf(path, {"quality_flag": float, "tb": float}, classic=False).variables
    assert found["quality_flag"].values == pytest.approx([0, 32, np.nan], nan_ok=True)
    assert found["tb"].values == pytest.approx([30, 20, np.nan], nan_ok=True)


@pytest.mark.parametrize("compression", [None, "lzf"])
def test_a_file_that_h5py_wrote(tmp_path, compression):
    with h5py.File(path := tmp_path / "a.nc", "w") as file:
        file.attrs.update(synthetic=True, matrix=np.eye(2))
        x = file.create_dataset("x", data=[1, 2, -9], compression=compression)
        x.attrs.update(scale_factor=0.5, missing_value="-9")
    found = read_netcdf(path, {"x": float}, classic=False)
    assert found.variables["x"].values == pytest.approx([0.5, 1, np.nan], nan_ok=True)
    assert found.attributes == {"synthetic": "True"}
    with h5py.File(path, "a") as file:
        file["other"] = h5py.ExternalLink("b.nc", "x")
    with pytest.raises(RawFileError, match="external link"):
        read_x(path, "NETCDF4")

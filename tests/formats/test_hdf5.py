import errno
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest

from wetsky.errors import PassingFileError, RawFileError
from wetsky.formats import hdf5
from wetsky.formats.hdf5_header import is_hdf5

VALUES = np.arange(1000.0)


def written(path, values=VALUES, libver="earliest", storage=None, **attributes):
    with h5py.File(path, "w", libver=libver) as file:
        file.create_dataset("a", data=values, **storage or {}).attrs.update(attributes)
    return path


def read(path):
    return hdf5.read_hdf5(path, lambda file: hdf5.unpacked(hdf5.dataset(file, "a")))


@contextmanager
def another_program(path, opening):
    code = f"import h5py; path = {str(path)!r}; {opening}; print(flush=True); input(); file.close()"
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", code], stdin=pipe, stdout=pipe) as program:
        program.stdout.readline()
        try:
            yield
        finally:
            program.communicate(b"\n")


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_this_notebook_has_open_is_read(tmp_path, mode):
    with h5py.File(written(tmp_path / "a.h5"), mode):
        assert read(tmp_path / "a.h5") == pytest.approx(VALUES)


def test_a_file_that_another_notebook_has_locked_is_read(tmp_path):
    with another_program(written(tmp_path / "a.h5"), "file = h5py.File(path, 'r+')"):
        assert read(tmp_path / "a.h5") == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("opening", "cause"),
    [
        ("file = h5py.File(path, 'r+', libver='latest'); file.swmr_mode = True", "SWMR writer"),
        ("file = h5py.File(path, 'r+')", "open for writing"),
        ("file = h5py.File(path, 'w'); file['a'] = range(1000)", "open for writing"),
    ],
)
def test_a_live_writer_is_named_and_passes(tmp_path, opening, cause):
    path = written(tmp_path / "a.h5", libver="latest")
    with another_program(path, opening), pytest.raises(PassingFileError, match=cause):
        read(path)
    assert read(path) == pytest.approx(VALUES)


def test_a_missing_filter_is_named_and_a_broken_chunk_is_damage(tmp_path):
    for name, code in [("filter.h5", 40000), ("broken.h5", "gzip")]:
        with h5py.File(tmp_path / name, "w") as file:
            data = file.create_dataset(
                "a", (9,), "f8", chunks=(9,), compression=code, allow_unknown_filter=True
            )
            data.id.write_direct_chunk((0,), b"x" * 30)
    with pytest.raises(PassingFileError, match=r"filter 40000.*hdf5plugin"):
        read(tmp_path / "filter.h5")
    with pytest.raises(RawFileError, match="damaged") as refusal:
        read(tmp_path / "broken.h5")
    assert not isinstance(refusal.value, PassingFileError)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file whose reads give EIO")
def test_a_real_read_error_is_named():
    with pytest.raises(PassingFileError, match="Input/output error"):
        read(Path("/proc/self/mem"))


@pytest.mark.parametrize("error", [OSError(errno.ESTALE, "Stale file handle"), KeyError("a")])
def test_one_failed_attempt_proves_nothing(tmp_path, error):
    errors = [error]

    def flaky(file):
        if errors:
            raise errors.pop()
        return file["a"][()]

    assert hdf5.read_hdf5(written(tmp_path / "a.h5"), flaky) == pytest.approx(VALUES)


def test_attributes_of_every_usual_type_are_plain_values(tmp_path):
    given = {
        "text": ("µK", "µK"),
        "padded": (np.bytes_(b"mK  "), "mK"),
        "flag": (True, True),
        "big_endian": (np.array(2.5, ">f4"), 2.5),
        "one": ([3], 3),
        "two": ([1, 2], [1, 2]),
    }
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs.update({name: stored for name, (stored, _) in given.items()})
        file["type"] = np.dtype("i2")
        file.attrs.create("named_type", 7, dtype=file["type"])
    expected = {name: value for name, (_, value) in given.items()} | {"named_type": 7, "no": None}
    assert expected == hdf5.read_hdf5(
        tmp_path / "a.h5",
        lambda file: {name: hdf5.attribute(file.attrs, name) for name in expected},
    )


def test_a_user_block_may_come_first(tmp_path):
    h5py.File(tmp_path / "a.h5", "w", userblock_size=1024).close()
    (tmp_path / "a.txt").write_text("words " * 1000)
    assert is_hdf5(tmp_path / "a.h5")
    assert not is_hdf5(tmp_path / "a.txt")


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.int16([2, -9]), {"scale_factor": 0.5, "add_offset": 9, "_FillValue": -9}, [10, np.nan]),
        (np.float32([1, -999.9, 7]), {"missing_value": [-999.9, 7]}, [1, np.nan, np.nan]),
        (np.int32([2**30, 2**30 + 1]), {"_FillValue": 2**30, "add_offset": -(2**30)}, [np.nan, 1]),
        (np.int8([-2, -1]), {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [254, np.nan]),
        (np.float64(3), {"scale_factor": 2}, 6),
    ],
)
def test_cf_packing(tmp_path, stored, attributes, expected):
    values = read(written(tmp_path / "a.h5", stored, **attributes))
    assert values == pytest.approx(np.array(expected), nan_ok=True)

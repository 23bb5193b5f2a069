import h5py
import numpy as np
import pytest

from wetsky.errors import PassingFileError, RawFileError
from wetsky.kinds.sweep.read.file import read_sweep_file, write_sweep_file

SIGNAL_MK = np.random.default_rng(0).integers(-900, 900, (3, 2, 2, 5, 16)).astype(float)
ARRAYS = {
    "mirror_angle_deg": 5 * np.cos(np.arange(16) * np.pi / 8),
    "start_mjd": np.array([50420.0, 50420.1, 50420.2]),
    "elevation_deg": np.full(3, 49.0),
    "azimuth_deg": np.array([0.0, 3, 6]),
}


def written(path, signal=SIGNAL_MK, unit="mK", storage=None, **attributes):
    """As another tool would write it."""
    with h5py.File(path, "w") as file:
        file.attrs.update(
            {"format": "wetsky-sweep", "format_version": 1, "sample_rate_hz": 80.0} | attributes
        )
        file.create_dataset("signal", data=signal, **storage or {}).attrs["unit"] = unit
        file.update(ARRAYS)
    return path


@pytest.mark.parametrize(
    "form",
    [
        {"format": np.bytes_("wetsky-sweep"), "unit": np.bytes_("mK")},
        {
            "format": np.array([b"wetsky-sweep  "]),
            "format_version": [1.0],
            "sample_rate_hz": np.int16(80),
        },
        {"signal": SIGNAL_MK.astype(">i2")},
        {"signal": (SIGNAL_MK / 1e3).astype(">f8"), "unit": "K"},
        {"signal": (SIGNAL_MK * 1e3).astype("i4"), "unit": "uK"},
        {"signal": SIGNAL_MK.astype("f2")},
        {"storage": {"compression": "gzip", "shuffle": True, "fletcher32": True}},
        {"storage": {"compression": "lzf", "chunks": (1, 1, 1, 2, 16)}},
    ],
)
def test_other_tools_forms_read_the_same(tmp_path, form):
    sweeps = read_sweep_file(written(tmp_path / "a.h5", **form))
    assert sweeps.signal_mk == pytest.approx(SIGNAL_MK, rel=1e-6)
    assert sweeps.sample_rate_hz == 80
    assert not sweeps.synthetic


@pytest.mark.parametrize(
    ("flag", "meaning"), [(True, True), (1, True), (b"true", True), ("False", False), (0, False)]
)
def test_the_synthetic_flag(tmp_path, flag, meaning):
    assert read_sweep_file(written(tmp_path / "a.h5", synthetic=flag)).synthetic is meaning


def test_packed_integers_are_unpacked(tmp_path):
    with h5py.File(written(tmp_path / "a.h5", SIGNAL_MK.astype("i2")), "a") as file:
        file["signal"][0, 0, 0, 0, 0] = -32768
        file["signal"].attrs.update(scale_factor=0.5, _FillValue=np.int16(-32768))
    signal = read_sweep_file(tmp_path / "a.h5").signal_mk
    assert np.isnan(signal[0, 0, 0, 0, 0])
    assert signal[1:] == pytest.approx(SIGNAL_MK[1:] / 2)


@pytest.mark.parametrize("name", ARRAYS)
def test_every_axis_is_unpacked_and_a_missing_value_in_it_is_not_taken(tmp_path, name):
    with h5py.File(written(tmp_path / "a.h5"), "a") as file:
        del file[name]
        file[name] = np.round((ARRAYS[name] - ARRAYS[name][0]) / 1e-3).astype("i2")
        file[name].attrs.update(scale_factor=1e-3, add_offset=ARRAYS[name][0], missing_value=77)
    read = getattr(read_sweep_file(tmp_path / "a.h5"), name)
    assert read == pytest.approx(ARRAYS[name], abs=5e-4, rel=0)
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file[name][1] = 77
    with pytest.raises(RawFileError, match=f"{name}.*missing"):
        read_sweep_file(tmp_path / "a.h5")


def replaced(name, make):
    def spoil(path):
        with h5py.File(path, "a") as file:
            del file[name]
            make(file, written(path.with_name("other.h5")))

    return spoil


def virtual(file, other):
    layout = h5py.VirtualLayout(SIGNAL_MK.shape, "f8")
    layout[:] = h5py.VirtualSource(other, "signal", SIGNAL_MK.shape)
    file.create_virtual_dataset("signal", layout)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(b""), "empty"),
        (lambda path: path.write_text("time,phase_deg\n"), "not an HDF5 file"),
        (lambda path: path.write_bytes(path.read_bytes()[:-2000]), "truncated"),
        (lambda path: written(path, format="other"), "not a sweep file"),
        (lambda path: written(path, format_version=2), "newer.*upgrade wetsky"),
        (lambda path: written(path, sample_rate_hz="fast"), "sample_rate_hz"),
        (lambda path: written(path, sample_rate_hz=0), "sample_rate_hz"),
        (lambda path: written(path, unit="V"), "'V'.*mK, K or uK"),
        (lambda path: written(path, unit="MK"), "'MK'"),
        (lambda path: written(path, SIGNAL_MK[:, :1]), "2 feeds"),
        (lambda path: written(path, SIGNAL_MK[0]), "shape"),
        (lambda path: written(path, SIGNAL_MK[:2]), "one value for each pointing"),
        (lambda path: written(path, SIGNAL_MK * 1j), "real numbers"),
        (replaced("start_mjd", lambda file, _: None), "`start_mjd` is missing"),
        (replaced("start_mjd", lambda file, _: file.update(start_mjd=[2450420.5] * 3)), "Julian"),
        (replaced("elevation_deg", lambda file, _: file.update(elevation_deg=[0] * 3)), "above 0"),
        (replaced("azimuth_deg", lambda file, _: file.update(azimuth_deg=[np.nan] * 3)), "finite"),
        (replaced("signal", lambda file, _: file.create_group("signal")), "not a dataset"),
        (
            replaced(
                "signal",
                lambda file, _: file.create_dataset(
                    "signal", (9999, 2, 2, 9999, 999), "f4", chunks=True
                ),
            ),
            "over the limit",
        ),
        (
            replaced(
                "signal", lambda file, other: file.update(signal=h5py.ExternalLink(other, "signal"))
            ),
            "external link",
        ),
        (
            replaced(
                "signal",
                lambda file, other: file.update(
                    far=h5py.ExternalLink(other, "/"), signal=h5py.SoftLink("/far/signal")
                ),
            ),
            "external link",
        ),
        (
            replaced(
                "signal",
                lambda file, other: file.create_dataset(
                    "signal", SIGNAL_MK.shape, "i1", external=[(other, 0, 960)]
                ),
            ),
            "external storage",
        ),
        (replaced("signal", virtual), "external storage"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, spoil, cause):
    spoil(written(tmp_path / "a.h5"))
    with pytest.raises(RawFileError, match=rf"a\.h5: .*{cause}") as refusal:
        read_sweep_file(tmp_path / "a.h5")
    assert not isinstance(refusal.value, PassingFileError)
    assert str(tmp_path) not in refusal.value.reason


def test_a_soft_link_inside_the_file_is_followed(tmp_path):
    with h5py.File(written(tmp_path / "a.h5"), "a") as file:
        file.move("signal", "detector")
        file["signal"] = h5py.SoftLink("/detector")
    assert read_sweep_file(tmp_path / "a.h5").signal_mk == pytest.approx(SIGNAL_MK)


def test_the_writer_makes_the_documented_layout_or_nothing(tmp_path):
    write_sweep_file(tmp_path / "a.h5", signal_mk=SIGNAL_MK, sample_rate_hz=80, **ARRAYS)
    with h5py.File(tmp_path / "a.h5") as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("wetsky-sweep", 1)
        assert file["signal"].attrs["unit"] == "mK"
        assert file["signal"][()] == pytest.approx(SIGNAL_MK)
    with pytest.raises(RawFileError, match="shape"):
        write_sweep_file(tmp_path / "b.h5", signal_mk=SIGNAL_MK[0], sample_rate_hz=80, **ARRAYS)
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]

import gzip
import io
import stat
import tarfile
import zipfile

import numpy as np
import pytest

from wetsky.errors import RawFileError
from wetsky.formats import archive

LOG = b"time,rms_um\n2021-03-01T00:00:00,88.5\n"
TWO = {"a.csv": LOG, "b.csv": LOG}


def tar_bytes(files, mode="w"):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode=mode) as tar:
        for name, contents in files.items():
            member = tarfile.TarInfo(name)
            if contents in (tarfile.SYMTYPE, tarfile.LNKTYPE, tarfile.CHRTYPE, tarfile.FIFOTYPE):
                member.type, member.linkname, contents = contents, "a.csv", b""
            member.size = len(contents)
            tar.addfile(member, io.BytesIO(contents))
    return stream.getvalue()


def zip_bytes(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as packed:
        for name, contents in files.items():
            member = zipfile.ZipInfo(name)
            if contents == tarfile.SYMTYPE:
                member.external_attr = stat.S_IFLNK << 16
            packed.writestr(member, contents, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


@pytest.fixture
def unpack(tmp_path):
    def unpack(contents):
        (path := tmp_path / "given").write_bytes(contents)
        assert archive.is_archive(path)
        return archive.unpack(path, tmp_path / "out")

    return unpack


def contents_of(unpacked):
    return {str(name): path.read_bytes() for name, path in unpacked.files.items()}


def test_the_last_copy_of_a_member_wins(unpack):
    unpacked = unpack(tar_bytes({"a.csv": b"first", "b.csv": LOG, "./a.csv": b"second"}))
    assert (contents_of(unpacked), unpacked.n_superseded) == ({"a.csv": b"second", "b.csv": LOG}, 1)


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:bz2", "w:xz"])
def test_a_tar_of_any_compression_gives_its_files(unpack, mode):
    large = np.random.default_rng(0).bytes(1_100_001)  # more than one block
    files = {"x/a.csv": LOG, "large": large, "é" * 100: b"", "even": bytes(range(256)) * 2}
    assert contents_of(unpack(tar_bytes(files, mode))) == files


@pytest.mark.parametrize("pack", [tar_bytes, zip_bytes])
def test_unsafe_entries_are_refused_one_by_one_and_hidden_ones_counted(unpack, tmp_path, pack):
    reasons = {
        "../up.csv": "leads out",
        "x/../../../up.csv": "leads out",
        f"{tmp_path}/absolute.csv": "leads out",
        "..\\up.csv": "leads out",
        "C:\\up.csv": "leads out",
        "x/" * 21 + "a.csv": "limit of 20 folders",
        "x" * 256: "limit of 255 bytes",
        "new\nline": "control character",
    }
    files = dict.fromkeys(["./a.csv", ".DS_Store", "__MACOSX/a.csv", *reasons], LOG)
    unpacked = unpack(pack(files | {"link": tarfile.SYMTYPE}))
    assert (contents_of(unpacked), unpacked.n_hidden) == ({"a.csv": LOG}, 2)
    for found, expected in zip(unpacked.refused.values(), [*reasons.values(), "link"], strict=True):
        assert expected in found
    assert sorted(path.name for path in tmp_path.rglob("*") if not path.is_dir()) == [
        "a.csv",
        "given",
    ]


def test_hard_links_and_devices_are_refused(unpack):
    special = {"hard": tarfile.LNKTYPE, "device": tarfile.CHRTYPE, "pipe": tarfile.FIFOTYPE}
    assert list(unpack(tar_bytes(TWO | special)).refused) == list(special)


def test_an_archive_of_archives_is_unpacked(unpack):
    files = {"jan.zip": zip_bytes(TWO), "feb.tar.gz": tar_bytes(TWO, "w:gz")}
    found = contents_of(unpack(zip_bytes(files)))
    assert list(found) == ["jan/a.csv", "jan/b.csv", "feb/a.csv", "feb/b.csv"]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (lambda: zip_bytes(TWO | {"bomb": bytes(2**23)}), "limit of 250 times its size"),
        (lambda: tar_bytes({".bomb": bytes(2**23)}, "w:bz2"), "limit of 250 times its size"),
        (lambda: tar_bytes({"a.tar": tar_bytes({"b.zip": zip_bytes(TWO)})}), "limit of 2 deep"),
        (lambda: tar_bytes(dict.fromkeys("abcdef", LOG)), "more entries than the limit of 5"),
        (lambda: tar_bytes(TWO)[:1024], "damaged or truncated"),  # between two files
        (lambda: tar_bytes(TWO)[:1550], "damaged or truncated"),
        (lambda: tar_bytes(TWO).replace(b"b.csv", b"c.csv"), "damaged or truncated"),
        (lambda: tar_bytes(TWO) * 2, "damaged or truncated"),
        (lambda: gzip.compress(tar_bytes(TWO))[:-4], "truncated"),
        (lambda: zip_bytes(TWO)[:-30], "damaged or truncated"),
    ],
)
def test_a_limit_or_damage_refuses_the_whole_archive_by_name(
    unpack, monkeypatch, contents, message
):
    monkeypatch.setattr(archive, "MAX_ENTRIES", 5)
    with pytest.raises(RawFileError, match=message):
        unpack(contents())


@pytest.mark.parametrize(
    "contents",
    [
        LOG,
        b"",
        bytes(2048) + LOG,
        gzip.compress(LOG, mtime=0),
        zip_bytes({"a.csv": LOG}),
        zip_bytes({"[Content_Types].xml": b"<Types/>", "xl/workbook.xml": b"<workbook/>"}),
    ],
    ids=["text", "empty", "hole", "gzip", "zip of one", "xlsx"],
)
def test_what_is_read_whole_is_no_archive(tmp_path, contents):
    (tmp_path / "file").write_bytes(contents)
    assert not archive.is_archive(tmp_path / "file")

import gzip
import io
import zipfile

import pytest

from wetsky.errors import RawFileError
from wetsky.formats.text import decode
from wetsky.formats.text.decode import read_lines


def lines_of(folder, contents):
    path = folder / "file"
    path.write_bytes(contents)
    return list(read_lines(path))


def zipped(*members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, member in enumerate(members):
            archive.writestr(zipfile.ZipInfo(f"{number}.txt"), member)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "contents",
    [
        "a °\r\n\rb µ".encode("utf-16"),
        "a °\n\nb µ\n\x1a".encode("cp1252"),
        "a °\n\n".encode("cp1252") + "b µ\r".encode("utf-8-sig"),
        gzip.compress("a °\n\n".encode()) + gzip.compress("b µ\n".encode()),
        zipped("a °\n\nb µ\n"),
    ],
    ids=["utf-16", "dos", "joined", "two gzip members", "zip"],
)
def test_lines(tmp_path, contents):
    assert lines_of(tmp_path, contents) == ["a °", "", "b µ"]


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (b"", "empty"),
        (bytes(5000), "binary"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (gzip.compress(b"a\n" * 99)[:-4], "truncated"),
        (gzip.compress(b"a\n" * 99)[:-8] + bytes(8), "damaged"),
        (zipped("a", "b"), "2 files"),
        (zipped("a")[:-9], "damaged"),
        (b"a\n" + b"b" * (decode.MAX_LINE_BYTES + 1) + b"\n", "line 2: longer than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusal(tmp_path, contents, words):
    with pytest.raises(RawFileError, match=words):
        lines_of(tmp_path, contents)


def test_a_line_may_reach_the_limit(tmp_path):
    assert lines_of(tmp_path, b"b" * decode.MAX_LINE_BYTES + b"\n") == ["b" * decode.MAX_LINE_BYTES]


def test_a_bomb_is_refused_long_before_its_end(tmp_path):
    path = tmp_path / "bomb.gz"
    path.write_bytes(gzip.compress(b"1\n" * 2**21) * 500)
    sizes = []
    with pytest.raises(RawFileError, match="250 times"):
        sizes.extend(len(block) for _, block in decode.TextFile(path).blocks())
    assert sum(sizes) < 2**26  # of 2 GB; from Python 3.12, gzip reads further ahead


def test_limit_on_decompressed_size(tmp_path, monkeypatch):
    monkeypatch.setattr(decode, "MAX_EXPANDED_BYTES", 100)
    with pytest.raises(RawFileError, match="expands past"):
        lines_of(tmp_path, gzip.compress(b"1\n" * 51))

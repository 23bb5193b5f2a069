"""Generated logs, against the standard library's own reading of numbers and dates."""

import gzip
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.logs.log_files import Reader, column_text, log_text, microseconds
from wetsky.errors import RawFileError
from wetsky.formats.text import decode

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

times = st.datetimes(datetime(1971, 1, 1), datetime(2099, 12, 31), timezones=st.just(UTC))
values = st.floats(-900, 1e6).map(lambda value: round(value, 2))
PATTERNS = {
    "%Y-%m-%dT%H:%M:%S.%f": None,
    "%Y-%m-%d %H:%M:%S.%f+00:00": None,
    "%d-%b-%Y %I:%M:%S.%f %p": None,
    "%d/%m/%Y %H:%M:%S.%f": "day-first",
    "%m/%d/%Y %H:%M:%S.%f": "month-first",
    "%Y:%j:%H%M%S.%f": "%Y:%j:%H%M%S.%f",
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    return Reader(tmp_path_factory.mktemp("logs"))


@contextmanager
def blocks_of(size):
    with mock.patch.multiple(decode, FIRST_BLOCK_BYTES=200, BLOCK_BYTES=size, SNIFF_BYTES=200):
        yield


@seeded
@given(
    rows=st.lists(st.tuples(times, values), min_size=1, max_size=20, unique_by=lambda row: row[0]),
    pattern=st.sampled_from(list(PATTERNS)),
    delimiter=st.sampled_from([",", ";", "\t", " ", "   ", ", "]),
    mark=st.sampled_from(".,"),
    quote=st.sampled_from(["", '"']),
    value_first=st.booleans(),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    pack=st.sampled_from([bytes, gzip.compress]),
    block_bytes=st.sampled_from([37, 1000]),
)
def test_any_dialect_gives_the_rows_written(
    read, rows, pattern, delimiter, mark, quote, value_first, line_end, encoding, pack, block_bytes
):
    quote = '"' if mark in delimiter else quote
    table = [["Time", "Path [µm]"]]
    table += [[time.strftime(pattern), f"{value:.2f}".replace(".", mark)] for time, value in rows]
    step = -1 if value_first else 1
    lines = [delimiter.join(quote + cell + quote for cell in row[::step]) for row in table]
    contents = pack((line_end.join(lines) + line_end).encode(encoding))
    with blocks_of(block_bytes):
        reading = read(contents, time_format=PATTERNS[pattern])
    assert reading.time_us == [microseconds(time) for time, _ in rows]
    assert reading.values == [value for _, value in rows]
    assert reading.log.dropped == {}


@pytest.mark.parametrize("form", ["{}", "{:.3f}", "{:.12f}", "{:.25f}", "{:.6e}", "{:.18e}"])
def test_numbers_are_the_nearest_floats(read, form):
    rng = np.random.default_rng(1)
    numbers = rng.uniform(-1, 1, 10_000) * 10.0 ** rng.integers(-12, 3, 10_000)
    cells = [form.format(number) for number in [*numbers, 1e17, 2.0**53 + 2, 5e-324]]
    assert read(column_text("path_um", cells)).values == list(map(float, cells))


def outcome(read, contents):
    try:
        reading = read(contents)
    except RawFileError as error:
        return error.reason
    return reading.time_us, reading.values, reading.log.dropped


SCRAPS = [*'\n\r\0,;\t "#-.:09eT/°', "time", "phase_deg", "rad", "-9999", "13/03/1996", "1e999"]
edits = st.lists(st.tuples(st.integers(0, 400), st.integers(0, 30), st.sampled_from(SCRAPS)))
LOGS = [
    log_text(),
    log_text("date time phase_deg note", "{t:%d/%m/%Y %H:%M:%S} {v} ok"),
    log_text("# title\nmjd;rms (µm);temp", "{mjd:.6f};{c};1,5"),
    log_text("year,month,day,hour,path_mm", '{t:%Y,%m,%d,%H},"{v}"'),
]


@settings(seeded, max_examples=400)
@given(text=st.sampled_from(LOGS), edits=edits, block_bytes=st.integers(11, 90))
def test_damage_is_met_alike_wherever_the_blocks_end(read, text, edits, block_bytes):
    for start, length, scrap in edits:
        text = text[:start] + scrap + text[start + length :]
    with blocks_of(10_000):
        whole = outcome(read, text)
    with blocks_of(block_bytes):
        assert outcome(read, text) == whole


@seeded
@given(start=st.sampled_from([b"", b"\x1f\x8b\x08", b"\xff\xfe", b"PK\3\4"]), rest=st.binary())
def test_arbitrary_bytes_give_no_rows(read, start, rest):
    with suppress(RawFileError):
        pytest.fail(f"read {read(start + rest).values}")

"""What the phase kind makes of a log's values: the warnings of their level, and their storage."""

import numpy as np
import pytest

from tests.formats.logs.log_files import column_text, rms_text, stamped_text
from wetsky.formats.logs.options import LogOptions
from wetsky.kinds.base.days import PackedRows
from wetsky.kinds.phase.diagnostics import log_warnings
from wetsky.kinds.phase.read.log import PhaseLog
from wetsky.kinds.phase.reduce.day import PhaseSetup
from wetsky.physics.frozen_flow import SightLines
from wetsky.store import record

RMS = np.round(200 * np.exp(np.random.default_rng(0).normal(0, 0.6, 144)), 1).tolist()


@pytest.fixture
def warnings_of(tmp_path):
    def warnings(text, **setup):
        (tmp_path / "log.txt").write_text(text)
        log = PhaseLog(tmp_path / "log.txt", LogOptions())
        list(log.chunks())
        return log_warnings({"log.txt": log.summary()}, PhaseSetup(**setup), None)

    return warnings


def test_a_level_that_suggests_the_wrong_unit(warnings_of):
    phase_deg = np.cumsum(np.random.default_rng(0).normal(0, 0.6, 1200))
    assert warnings_of(column_text("phase_deg", phase_deg.round(3))) == []
    (too_high,) = warnings_of(column_text("phase_rad", phase_deg.round(3)))
    (too_low,) = warnings_of(column_text("phase_deg", np.radians(phase_deg).round(5)))
    assert "implausible" in too_high
    assert "implausible" in too_low
    text = rms_text(np.divide(RMS, 20).round(3))
    assert f"about {np.median(RMS) / 20:.2g} µm" in warnings_of(text)[0]
    assert warnings_of(text, geometry=SightLines(baseline_m=30)) == []


def test_an_rms_above_random_phase(warnings_of):
    assert np.std(np.linspace(-180, 180, 10**5)) == pytest.approx(103.92, abs=0.01)
    (warning,) = warnings_of(rms_text([2, 3, 103.9, 4, 104, 5, 300, 6, 7], "rms_deg"))
    assert "(2 rows, first in log.txt, line 6" in warning
    text = rms_text([*RMS, 7700, 7750])
    assert "(1 row, in log.txt, line 147" in warnings_of(text)[0]
    assert warnings_of(text, beacon_ghz=None) == []


@pytest.mark.parametrize(
    ("name", "cell"),
    [("phase_deg", "{0:.3f}"), ("phase_rad", "{1:.5f}"), ("i,q", "{2:.4f},{3:.4f}")],
)
def test_a_piece_is_exact_and_under_a_fifth_of_its_log(tmp_path, name, cell):
    walk_deg = np.cumsum(np.random.default_rng(0).normal(0, 0.4, 20_000)).round(3)
    phase_deg = (walk_deg * 5 + 180) % 360 - 180
    radians = np.radians(phase_deg)
    cells = map(cell.format, phase_deg, radians, np.cos(radians), np.sin(radians))
    size = (tmp_path / "a.csv").write_text(stamped_text(np.arange(20_000), cells, name))
    log = PhaseLog(tmp_path / "a.csv", LogOptions())
    (chunk,) = log.chunks()
    contents = record.encode(PackedRows.of(chunk))
    stored = record.decode(contents).unpack()
    assert (stored.time_us == chunk.time_us).all()
    assert (stored.values == chunk.values).all()
    assert len(contents) < size / 5

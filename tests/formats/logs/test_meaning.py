"""No column, row or unit is chosen in silence, and what cannot be sky is warned of."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.formats.logs.log_files import VALUES, Reader, at, column_text, log_text, rms_text

ISO = "{t:%Y-%m-%dT%H:%M:%S}"
RMS = np.round(200 * np.exp(np.random.default_rng(0).normal(0, 0.6, 144)), 1).tolist()


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.mark.parametrize(
    "other",
    [
        "e_phase_deg",
        "wind_rms_m_s",
        "phase_max_deg",
        "phase_sigma_deg",
        "phase_err_deg",
        "Phase uncertainty (deg)",
        "Phase_Std (deg)",
    ],
)
@pytest.mark.parametrize("name", ["unwrapped_phase_deg", "phase_deg"])
def test_an_error_column_is_never_the_value(read, name, other):
    reading = read(log_text(f"time,{other},{name}", ISO + ",0.3,{v}"))
    assert reading.is_the_clean_log()
    assert reading.warnings == []


@pytest.mark.parametrize(
    "names",
    ["rms_um,sky_rms_um", "phase_deg,phase2_deg", "phase_deg,corrected_phase_deg", "phase,rms_deg"],
)
def test_two_candidates_are_a_refusal(read, names):
    assert "several possible values" in read.refusal(log_text(f"time,{names}", ISO + ",{v},1"))


@pytest.mark.parametrize(
    "names",
    [
        "phi,phase_sigma_deg",
        "phase,phase_std_deg",
        "x,rms_err_um",
        "phi_deg,phase_sd_deg",
        "sti_phase_deg,phase_std_deg",
    ],
)
def test_an_error_column_does_not_stand_in_for_an_unclear_value(read, names):
    assert "columns = {" in read.refusal(log_text(f"time,{names}", ISO + ",{v},1"))


def test_a_doubtful_choice_is_warned_of_until_it_is_stated(read):
    text = log_text("time,phase_deg,ref_phase_deg", ISO + ",{v},1")
    assert "'ref_phase_deg' was passed over" in read.warning(text)
    assert read(text, columns={"phase_deg": 2}).warnings == []
    assert "not for an error bar" in read.warning(
        labelled("amp_rms", [1]).replace("rms_um", "path_std_um")
    )


@pytest.mark.parametrize("other", ["delay_mm", "path_length_m", "unwrapped_phase_deg", "phi_deg"])
def test_a_plain_name_wins_over_a_vaguer_one_with_a_warning(read, other):
    reading = read(log_text(f"time,{other},phase_deg", ISO + ",1,{v}"))
    assert reading.is_the_clean_log()
    assert f"{other!r} was passed over" in reading.warnings[0]


def labelled(name, labels):
    cells = [f"{value},{labels[i % len(labels)]}" for i, value in enumerate(RMS)]
    return rms_text(cells, f"rms_um,{name}")


@pytest.mark.parametrize(
    ("labels", "keep", "kept"),
    [
        (["1.0", "2", "01"], {"flag": 1}, [0, 2]),
        (["1.0", "2", "3"], {"3": [2, 3.0]}, [1, 2]),
        (['"a b"', "a", " a b "], {"flag": "a b"}, [0, 2]),
        (["True", "False", "TRUE"], {"flag": True}, [0, 2]),
        (["", "x", ""], {"flag": ""}, [0, 2]),
    ],
)
def test_how_keep_compares(read, labels, keep, kept):
    expected = [value for i, value in enumerate(RMS) if i % 3 in kept]
    assert read(labelled("flag", labels), keep=keep).values == expected


def test_keep_that_cannot_be_met(read):
    text = labelled("quality", ["good", "bad"])
    assert "holds 'bad', 'good'" in read.refusal(text, keep={"quality": "Good"})
    assert "`keep` names 'qc', but the columns are" in read.refusal(text, keep={"qc": 0})
    assert "header changes" in read.refusal(text + "time,rms_mm,quality\n", keep={"3": "good"})


def test_rows_that_are_not_kept_may_hold_anything(read):
    cells = [f"{value},ok" if i % 2 else "no lock,bad" for i, value in enumerate(RMS)]
    assert read(rms_text(cells, "rms_um,flag"), keep={"flag": "ok"}).values == RMS[1::2]


def test_a_passed_over_part_of_the_time(read):
    text = log_text("time,sec,phase_deg", "{t:%Y-%m-%d %H:%M},{t:%S},{v}")
    assert "seconds" in read.refusal(text)
    assert read(text, columns={"time": "time", "second": "sec"}).is_the_clean_log()
    assert read(log_text("time,hour,phase_deg", ISO + ",{t:%H},{v}")).warnings == []


def test_a_stated_unit_wins(read):
    text = log_text("time,phase_deg\nUTC,rad")
    assert read(text).values == pytest.approx(np.degrees(VALUES))
    assert "contradicts" in read.refusal(text, columns={"phase_deg": 2})
    assert "contradicts" in read.refusal(log_text("time,x [arcsec]"), columns={"phase_deg": 2})
    for unit in ("mdeg", "0.001 deg"):
        assert "convert" in read.refusal(log_text(f"time,x [{unit}]"), columns={"phase_deg": 2})
    titled = log_text("# Units: radians\ntime,phase")
    assert "log.txt, line 1" in read.warning(titled, columns={"phase_deg": 2})
    assert read(titled, columns={"phase_rad": 2}).warnings == []


@pytest.mark.parametrize("fill", [999.9, 999, 6999, 123.456, -32768])
@pytest.mark.parametrize("every", [3, 12])
def test_a_fill_value_is_warned_of_and_can_be_declared(read, fill, every):
    cells = [value if i % every else fill for i, value in enumerate(RMS)]
    warning = read.warning(rms_text(cells))
    assert f"({144 // every} rows, first in log.txt, line 2" in warning
    assert f"missing = [{fill}]" in warning
    reading = read(rms_text(cells), missing=[fill])
    assert reading.values == [value for i, value in enumerate(RMS) if i % every]
    assert reading.log.dropped == {"missing_value": 144 // every}


@pytest.mark.parametrize("step_um", [0.01, 1, 10, 75])
@pytest.mark.parametrize("n_rows", [24, 144, 5000])
def test_rounding_is_no_fill_value(read, step_um, n_rows):
    for seed in range(3):
        rms_um = 200 * np.exp(np.random.default_rng(seed).normal(0, 0.8, n_rows))
        cells = [f"{value:.2f}" for value in np.ceil(rms_um / step_um) * step_um]
        assert not any("exact" in warning for warning in read(rms_text(cells)).warnings)


def test_a_fill_value_in_a_long_time_series(read):
    phase_deg = np.cumsum(np.random.default_rng(0).normal(0, 0.6, 30_000)).round(3)
    phase_deg[::100] = 0
    assert "missing = [0]" in read.warning(column_text("phase_deg", phase_deg))


def test_missing_may_be_a_word_and_is_in_the_files_unit(read):
    reading = read(column_text("path_mm", [1, "ERR", 0, 2.5, "ERR"]), missing=["ERR", 0.0])
    assert (reading.values, reading.log.dropped) == ([1000, 2500], {"missing_value": 3})


@pytest.mark.parametrize(
    ("mark", "delimiter"),
    [("*****", ","), ("####", ";"), ("INF", " "), ("OVER", ","), (">400", ","), ("+9.9E37", ",")],
)
def test_overflow_marks(read, mark, delimiter):
    text = rms_text([mark if value > 400 else value for value in RMS]).replace(",", delimiter)
    count, line = sum(v > 400 for v in RMS), 2 + [v > 400 for v in RMS].index(True)
    warning = read.warning(text)
    assert f"({count} rows, first in log.txt, line {line})" in warning
    assert "too low" in warning


def test_overflow_that_fills_the_space_before_it(read):
    text = rms_text([*RMS, "*****"]).replace(",*", "*").replace(",", " ")
    assert "overflow" in read.warning(text)


@pytest.mark.parametrize(
    ("title", "synthetic"),
    [
        ("Synthetic sky, seed 3", True),
        ("This file is SYNTHETIC.", True),
        ("Synthetic aperture array, phase monitor", False),
        ("synthetic-aperture radar calibrator", False),
        ("Real data, not synthetic", False),
        ("synthetic: false", False),
    ],
)
def test_what_labels_a_log_synthetic(read, title, synthetic):
    assert read(log_text(f"# {title}\ntime,phase_deg")).log.synthetic is synthetic


def nrao_text(n_rows=300):
    """The last 20 rows of February carry March, as the real record's do."""
    lines = ["#yr mo  dd  fhr       fday1     fday2     fday3      rms     tsf"]
    for i in range(n_rows):
        time = datetime(2003, 2, 28) + timedelta(minutes=10 * i)
        month = 3 if 124 <= i < 144 else time.month
        hour = time.hour + time.minute / 60
        lines.append(f"2003 {month:02} {time.day:02} {hour:.3f} {RMS[i % 144] / 74:.2f}")
    return "\n".join(lines) + "\n"


def test_the_nrao_layout_is_suggested_and_its_misdated_rows_are_counted(read):
    assert read.refusal(nrao_text()).endswith('layout = "nrao-rms"')
    assert read.refusal(nrao_text(), layout="nrao-database").endswith('layout = "nrao-rms"')
    reading = read(nrao_text(), layout="nrao-rms")
    assert (len(reading.values), reading.time_us[3]) == (300, at("2003-02-28T00:30"))
    backward, leap = reading.warnings
    assert "backward (20 misplaced rows, first in log.txt, line 146" in backward
    assert "leaps ahead (1 leap, in log.txt, line 126: a jump of 28 days" in leap


def test_an_outage_is_no_leap(read):
    text = rms_text(RMS) + "2021-03-30T00:00:00,200\n"
    assert read(text).warnings == []
    assert "20 years" in read.warning(text.replace("2021-03-30", "2041-03-15"))


def test_a_constant_column_can_change_the_meaning_too(read):
    def beside(name, cell):
        return log_text(f"time,phase_deg,{name}", ISO + ",{v}," + cell)

    assert "'unit' was passed over, but says 'rad'" in read.warning(beside("unit", "rad"))
    assert "may not be UTC" in read.refusal(beside("zone", "CLT"))
    for harmless in (("unit", "deg"), ("unit", "2"), ("locked", "1"), ("flag", "0"), ("zone", "B")):
        assert read(beside(*harmless)).warnings == []

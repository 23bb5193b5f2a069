"""What a season, `inspect` and `ingest` make of their logs."""

import json

import numpy as np
import pytest

from tests.command import wetsky
from tests.formats.logs.log_files import rms_text, stamped_text
from tests.steps import fit_season
from wetsky.errors import RawFileError
from wetsky.workflow.file import parse_season
from wetsky.workflow.inspect import coverage, inspect

STI = {"instrument": "chajnantor-sti"}
RMS = np.round(200 * np.exp(np.random.default_rng(0).normal(0, 0.6, 144)), 1).tolist()


def summary_of(folder, texts, **keys):
    for name, text in texts.items():
        (folder / name).write_text(text)
    return fit_season(folder, STI | {"files": list(texts)} | keys).summary


def warnings_of(folder, texts, words, **keys):
    return [each for each in summary_of(folder, texts, **keys)["warnings"] if words in each]


def on_day(text, date):
    return text.replace("2021-03-14", date)


def walk(n_rows):
    return np.cumsum(np.random.default_rng(0).normal(0, 0.4, n_rows)).round(3)


def test_many_files_with_one_fault_give_one_warning(tmp_path):
    text = rms_text(["****", *RMS[1:]])
    texts = {f"{day}.csv": on_day(text, f"2021-03-{day}") for day in range(10, 30)}
    (warning,) = warnings_of(tmp_path, texts, "overflow")
    assert "(20 rows in 20 files, first in 10.csv, line 2)" in warning


def test_faults_that_show_only_between_files(tmp_path):
    texts = {
        f"{name}.csv": on_day(rms_text([f"{times * v},{name}" for v in RMS], "rms_um,x"), date)
        for name, times, date in (("AB", 1, "2021-03-14"), ("AC", 2, "2001-07-29"))
    }
    assert "19.6 years from AC.csv" in warnings_of(tmp_path, texts, "leaps between files")[0]
    assert "'AC' in 144 rows, first in AC.csv" in warnings_of(tmp_path, texts, "'x'")[0]
    assert summary_of(tmp_path, texts)["read_as"][0]["unused_columns"] == ["x"]


def in_files_of(n_rows, text):
    header, *lines = text.splitlines(keepends=True)
    starts = range(0, len(lines), n_rows)
    return {f"{i:04}.csv": "".join([header, *lines[i : i + n_rows]]) for i in starts}


@pytest.mark.parametrize("n_rows", [1, 6, 144])
@pytest.mark.parametrize(
    ("cells", "name", "words"),
    [
        ([999.9] * 12 + RMS[12:72], "rms_um", "missing = [999.9]"),
        ([123.4] * 12 + RMS[12:72], "rms_um", "missing = [123.4]"),
        (RMS[:50] + [v / 1000 for v in RMS[50:72]], "rms_um", "implausible"),
        (
            [f"{v * (3 if i > 30 else 1)},{i > 30}" for i, v in enumerate(RMS[:72])],
            "rms_um,x",
            "'x'",
        ),
    ],
    ids=["usual fill", "other fill", "unit", "baseline"],
)
def test_it_does_not_matter_how_the_rows_are_cut_into_files(tmp_path, n_rows, cells, name, words):
    assert len(warnings_of(tmp_path, in_files_of(n_rows, rms_text(cells, name)), words)) == 1


def test_a_change_of_unit_is_found_at_its_line_or_within_hours(tmp_path):
    text = rms_text(RMS[:103] + [v / 1000 for v in RMS[103:]])
    assert "line 105" in warnings_of(tmp_path, {"a.csv": text}, "implausible")[0]
    phase = walk(21_600) * np.where(np.arange(21_600) < 14_400, 1, np.pi / 180)
    text = stamped_text(np.arange(21_600), phase.round(6))
    assert "line 14402" in warnings_of(tmp_path, {"a.csv": text}, "implausible")[0]


@pytest.mark.parametrize("n_rows", [30, 1800])
@pytest.mark.parametrize(("offset", "fade"), [(0, 0), (0, 0.3), (0.25, 0), (2.3, 0)])
def test_i_and_q_must_circle_the_origin(tmp_path, offset, fade, n_rows):
    rng = np.random.default_rng(0)
    turning = np.exp(1j * np.radians(walk(1800) + 0.2 * np.arange(1800)))
    points = turning * np.exp(fade * rng.normal(size=1800)) + offset + rng.normal(0, 0.003, 1800)
    text = stamped_text(np.arange(1800), [f"{z.real:.5f},{z.imag:.5f}" for z in points], "I,Q")
    found = warnings_of(tmp_path, in_files_of(n_rows, text), "circle the origin")
    assert len(found) == bool(offset)


def test_one_file_in_the_wrong_unit_is_named(tmp_path):
    texts = {f"{day}.csv": on_day(rms_text(RMS), f"2021-03-{day}") for day in (11, 12, 13)}
    texts["14.csv"] = rms_text(np.divide(RMS, 1000))
    assert "(in 14.csv" in warnings_of(tmp_path, texts, "implausible")[0]


def test_files_with_the_same_bytes_take_their_own_dates(tmp_path):
    text = rms_text(RMS).replace("2021-03-14T", "")
    texts = {"2021-03-14.csv": text, "2021-03-15.csv": text}
    summary = summary_of(tmp_path, texts, date_from_name="%Y-%m-%d")
    assert not summary["cuts"].get("repeated_rows")


@pytest.mark.parametrize(
    ("title", "keys", "synthetic"),
    [
        ("Synthetic fibre link", {}, False),
        ("Synthetic reference tone", {}, True),
        ("Synthetic reference tone", {"synthetic": False}, False),
        ("Real", {"synthetic": True}, True),
        ("Synthetic data from wetsky simulate", {"synthetic": False}, True),
    ],
)
def test_the_synthetic_key_overrides_a_title_but_not_the_simulator(
    tmp_path, title, keys, synthetic
):
    summary = summary_of(tmp_path, {"a.csv": f"# {title}\n{rms_text(RMS)}"}, **keys)
    assert summary["synthetic"] is synthetic
    assert any("does not apply" in w for w in summary["warnings"]) == ("simulate" in title)


@pytest.mark.parametrize("keys", [{}, {"synthetic": False}, {"synthetic": True}])
def test_a_manifests_workflow_tells_unset_from_false(keys):
    season = parse_season(STI | keys)
    assert season.model_dump(exclude_none=True).get("synthetic") is keys.get("synthetic")
    assert season.model_dump()["synthetic"] is keys.get("synthetic", False)


@pytest.mark.parametrize("cadence_s", [0.25, 0.75, 1.33])
def test_whole_second_stamps_give_the_sky_of_exact_ones(tmp_path, cadence_s):
    true_s = np.arange(0, 3600, cadence_s)
    values = walk(len(true_s)) + 0.02 * true_s  # the satellite moves
    rows = (
        f"{1615680000 + time:.3f},{value:.3f}\n" for time, value in zip(true_s, values, strict=True)
    )
    exact = summary_of(tmp_path, {"exact.csv": "time,phase_deg\n" + "".join(rows)})
    # The second file repeats the end of the first, as a copy of a growing log would.
    parts = {"a.csv": np.s_[:1501], "b.csv": np.s_[1200:]}
    texts = {
        name: stamped_text(true_s[part], values[part].round(3)) for name, part in parts.items()
    }
    stamped = summary_of(tmp_path, texts)
    assert stamped["quartiles"]["rms_um"] == pytest.approx(exact["quartiles"]["rms_um"], rel=0.01)
    assert not any(count for name, count in stamped["cuts"].items() if name != "repeated_rows")


def test_a_few_misdated_rows_do_not_lower_the_coverage_that_ingest_shows():
    day_us = 86_400_000_000
    spans_us = [(0, 50 * day_us), (40 * day_us, 90 * day_us), (95 * day_us, 100 * day_us)]
    assert coverage(spans_us) == (0, 100 * day_us, 0.95)
    assert coverage([*spans_us, (130 * day_us, 130 * day_us + day_us // 2)])[2] == 0.95


def inspected(folder, text):
    (folder / "a.csv").write_text(text)
    return inspect(folder / "a.csv", parse_season(STI))


SECONDS = np.arange(2400)


@pytest.mark.parametrize(
    ("time_s", "values", "name", "words"),
    [
        (SECONDS[:50] * 600, walk(50), "path_um", "10 minutes or more apart"),
        (SECONDS, SECONDS * 0, "phase_deg", "same value"),
        (SECONDS[:9] * 600, SECONDS[:9] * 0, "rms_um", "no rms in it is above zero"),
        (SECONDS[SECONDS % 600 < 100], walk(400), "phase_deg", "sparse segments 4"),
        (SECONDS, np.random.default_rng(0).integers(-180, 180, 2400), "phase_deg", "lost lock"),
    ],
    ids=["slow", "constant", "zeros", "bursts", "random"],
)
def test_a_file_that_can_give_nothing_is_refused(tmp_path, time_s, values, name, words):
    with pytest.raises(RawFileError, match=rf"a\.csv: .*{words}"):
        inspected(tmp_path, stamped_text(time_s, values, name))


@pytest.mark.parametrize(
    "time_s", [[5], range(5), range(200, 1000), [*range(60), *range(9000, 9060)]]
)
def test_a_short_piece_is_welcome(tmp_path, time_s):
    found = inspected(tmp_path, stamped_text(np.array(time_s), walk(len(time_s))))
    assert found.rows_kept == len(time_s)


def test_the_nrao_year_in_two_commands(tmp_path, samples):
    year, workflow = samples / "PhaseStability.Nrao.2003", tmp_path / "w.toml"
    ingest = ("ingest", workflow, "y2003", year, "--instrument", "chajnantor-sti")
    shown = wetsky(*ingest, "--set", "layout=nrao-rms").stdout
    wetsky("run", workflow)
    (path,) = (tmp_path / "products").rglob("summary.json")
    summary = json.loads(path.read_text())
    assert summary["quartiles"]["rms_um"] == pytest.approx([101.1, 203.0, 397.9], rel=0.005)
    percent = float(shown.partition("coverage ")[2].partition("%")[0])
    assert percent / 100 == pytest.approx(summary["coverage"], abs=0.01)
    warnings = "\n".join(summary["warnings"])
    assert "random phase, 104° (96 rows" in warnings
    assert "leaps ahead (6 leaps" in warnings
    assert "runs backward" in warnings
    assert "implausible" not in warnings

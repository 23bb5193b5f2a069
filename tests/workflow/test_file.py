from pathlib import Path

import pytest

from tests.command import wetsky
from wetsky.errors import UsageError
from wetsky.workflow.file import load_workflow

POLE = '[seasons.a]\ninstrument = "python-v"\nfiles = "*.h5"\n'
CHILE = '[seasons.b]\ninstrument = "chajnantor-sti"\nfiles = "*.csv"\n'
MONITOR = '[seasons.c]\ninstrument = "phase-monitor"\nfiles = "*.csv"\n'
GEOMETRY = "baseline_m = 9\nbaseline_azimuth_deg = 0\nelevation_deg = 9\nazimuth_deg = 0\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "seasons: there are none"),
        ("[seasons.a\n", r"not valid TOML.*line 1.*\[seasons.a"),
        ("product = 'x'\n" + POLE, "product: unknown key; did you mean `products`"),
        ("products = '.'\n" + POLE, "products: must be a folder of its own"),
        ("format_version = 2\nnovelty = 1\n" + POLE, "format_version: 2 is newer.*upgrade"),
        ("seasons = 3", "seasons: must be a table"),
        ("[seasons]\ninstrument = 'python-v'", r"seasons.instrument: must be a table"),
        ("[table]\nheight_m = [1]\n" + POLE, "table.height_m: .*`heights_m`"),
        ("[table]\nheights_m = []\n" + POLE, "table.heights_m: must have at least 1"),
        ("[table]\nheights_m = [5, 5]\n" + POLE, "table.heights_m: must not repeat"),
        ("[table]\nthickness_m = nan\n" + POLE, "table.thickness_m: must be a finite number"),
        ("[table]\nfrequency_ghz = 900\n" + POLE, "table.frequency_ghz"),
        ("[seasons.a]\nfiles = 'x'", "seasons.a.instrument: is required"),
        ("[seasons.a]\ninstrumnet = 'python-v'", "instrumnet: .*`instrument`"),
        ("[seasons.a]\ninstrument = 'python'", "instrument: 'python' is unknown; choose from"),
        ("[seasons.a]\ninstrument = 'python-v'", "either `files` or `quartiles`"),
        (POLE + "quartiles = [1, 2, 3]", "either `files` or `quartiles`"),
        (POLE + "quartiles = [3, 2, 1]", "quartiles: .*rising order"),
        (POLE + "site = 'moon'", "seasons.a.site: a site must be .*altitude_m.*not 'moon'"),
        (POLE + "site = { altitude_m = 10 }", "seasons.a.site: a site needs pwv_mm$"),
        (POLE + "beam_dg = 1", "seasons.a.beam_dg: .*`beam_deg`"),
        (POLE + "beam_deg = '1.1'", "beam_deg: must be a number; got '1.1'"),
        (POLE + "beam_deg = true", "beam_deg: must be a number"),
        (POLE + "baseline_m = 300", "baseline_m: unknown key"),
        (POLE + "correction = 'auto'", "correction: must be a number, or must be 'measured'"),
        (POLE + "feed_offsets_deg = [1]", "feed_offsets_deg: must have at least 2"),
        (POLE + "lowpass_order = 1.5", "lowpass_order: must be a whole number"),
        (POLE + "wind_mps = 5\nsoundings = 'x'", "wind_mps: give either"),
        (
            POLE.replace('files = "*.h5"', "quartiles = [1, 2, 3]\ncorrection = 'measured'"),
            "correction",
        ),
        (POLE.replace(".a", '."../up"'), "cannot name a folder"),
        (POLE.replace(".a", '.".."'), "cannot name a folder"),
        (POLE.replace(".a", '."table1.csv"'), "kept for a product"),
        (POLE + POLE.replace(".a", ".A"), "differ only in case"),
        (CHILE + "elevation_deg = 0", "seasons.b.elevation_deg: must be greater than 0"),
        (CHILE + "segment_s = 700", "segment_s: must divide a day"),
        (CHILE + "frequency_ghz = 90", "frequency_ghz: the default um_per_mk holds at 40"),
        (CHILE + "layout = 'carma-1s'", "seasons.b.layout: .*'carma-1sec'"),
        (CHILE + "columns = { rms = 2 }", "seasons.b.columns: 'rms' needs its unit"),
        (CHILE + "time_format = 'someday'", "seasons.b.time_format"),
        (MONITOR, "seasons.c.baseline_m: is required.*azimuth_deg"),
        (MONITOR + GEOMETRY + "um_per_mk = 'am'", "seasons.c.site"),
        (POLE + MONITOR + GEOMETRY + "um_per_mk = 5\nfrequency_ghz = 90", "seasons.c.site"),
    ],
)
def test_a_fault_is_one_line_that_names_the_key(tmp_path, text, message):
    (tmp_path / "w.toml").write_text(text)
    with pytest.raises(UsageError, match=rf"w\.toml: .*{message}") as refusal:
        load_workflow(tmp_path / "w.toml")
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("command", ["run", "status", "verify", "clean"])
def test_the_command_exits_with_2_and_touches_nothing(tmp_path, command):
    (tmp_path / "w.toml").write_text(POLE + "beam_dg = 1")
    message = wetsky(command, "w.toml", cwd=tmp_path, expect=2).stderr
    assert message == "wetsky: w.toml: seasons.a.beam_dg: unknown key; did you mean `beam_deg`?\n"
    assert [path.name for path in tmp_path.iterdir()] == ["w.toml"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_workflow_saved_on_windows_reads(tmp_path, encoding):
    (tmp_path / "w.toml").write_text("# 1.1°\n" + POLE + "beam_deg = 2", encoding, newline="\r\n")
    assert load_workflow(tmp_path / "w.toml").seasons["a"].setup.beam_deg == 2


def test_the_template_is_a_valid_workflow():
    workflow = load_workflow(Path(__file__).parents[2] / "workflows/template.toml")
    assert {season.kind for season in workflow.seasons.values()} == {"sweep", "phase", "radiometer"}

import json

import pytest

from tests.command import wetsky

CHOP = "chopped --chop 1 --beam 0.3"
LAYER = "--strength 840 --height 1000 --elevation 60 --wind 10"


def predict(line, **options):
    return wetsky("predict", *line.split(), **options)


def strict_json(done):
    return json.loads(done.stdout, parse_constant=pytest.fail)


def test_json_has_the_reference_value_and_says_what_it_is():
    done = predict(f"{CHOP} {LAYER} --wind-angle 0 --time 10 --frequency 90 --json")
    found = strict_json(done)
    assert found["rms_mk"] == pytest.approx(0.2509, rel=0.002)
    assert found["closed_form_rms_mk"] == pytest.approx(0.2509, rel=0.01)
    assert (found["temperature"], found["scaled_from_ghz"]) == ("Rayleigh-Jeans", None)
    assert not done.stderr


def test_text_has_units_and_warnings_go_apart():
    done = predict("interferometer --aperture horn --diameter 0.187 --gap 0 --strength 1200")
    assert "0.0831 mK rms (Rayleigh-Jeans)" in done.stdout
    assert "taken to be at 40 GHz" in done.stdout
    assert done.stderr.startswith("warning: the closed form, eq. 25, does not hold")


def test_a_sweep_gives_every_channel_even_where_the_closed_form_vanishes():
    line = f"swept --sweep 6 --beam 1.1 --taper none --channel 2 {LAYER} --wind-angle 0"
    found = strict_json(predict(f"{line} --json"))
    assert [row["channel"] for row in found["channels"]] == [1, 2, 3, 4, 5]
    assert found["rms_mk"] == found["channels"][1]["rms_mk"] > found["closed_form_rms_mk"] == 0
    assert "Every channel, in mK rms (CMB)" in predict(f"{line} --temperature cmb").stdout


def test_a_season_with_its_figure(tmp_path):
    done = predict(
        "interferometer --diameter 0.187 --time 100 --season pole-1996 --height 500 "
        "--tsys 20 --bandwidth 5 --plot noise.pdf",
        cwd=tmp_path,
        figures=True,
    )
    assert "75% to 100%  bounded by the quartiles" in done.stdout
    assert (tmp_path / "noise.pdf").read_bytes().startswith(b"%PDF")


def test_any_site_scales_a_strength():
    site = "altitude_m=1200,pwv_mm=8,temperature_k=288,pressure_hpa=880"
    line = f"{CHOP} {LAYER} --strength-frequency 40 --frequency 150 --site {site} --json"
    found = strict_json(predict(line))
    assert found["power_scaling"] == pytest.approx((5.975 / 0.488) ** 2, rel=0.03)
    assert found["site"]["pwv_mm"] == 8


def test_the_papers_reading_of_its_figure_gives_its_numbers(tmp_path):
    lines = predict("paper --plot fig4.png", cwd=tmp_path, figures=True).stdout.splitlines()
    coefficient, threshold = next(line for line in lines if "paper's 0.3" in line).split()[-2:]
    assert float(coefficient) == pytest.approx(8.0e-3, rel=0.01)
    assert float(threshold.replace(",", "")) == pytest.approx(1.2e3, rel=0.06)
    assert (tmp_path / "fig4.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "either --strength or --season"),
        ("--strength nan", "strength must be"),
        ("--strength 1 --height -5", "height must be"),
        ("--strength 1 --temperature kelvin", "one of rj, cmb"),
        ("--strength 1 --products .", "--products goes with --season"),
        ("--season a --products . --workflow w.toml", "not both"),
        ("--season a --products nowhere", "nowhere: not a folder of products"),
        ("--strength 1 --site altitude_m=6000,pwv_mm=1", "altitude_m must be from 0 to 5600"),
        ("--season pole-1996 --height 700", "500, 1000, 2000"),
    ],
)
def test_impossible_input(options, message):
    done = predict(f"{CHOP} {options}", expect=2)
    assert message in done.stderr
    assert not done.stdout

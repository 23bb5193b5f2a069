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


SCAN = "scanning --speed 1 --beam 0.1 --net 300 --field 1"
RESULTS = ("psd_1hz_mk2_per_hz", "knee_hz", "field_rms_mk", "amplitude_mk2")


def test_a_scan_has_the_reference_values_on_either_scale():
    found = strict_json(predict(f"{SCAN} --strength 1e4 --frequency 150 --json"))
    assert [found[key] for key in RESULTS] == pytest.approx([0.0625, 0.686, 0.868, 10], rel=0.002)
    spectrum = dict(zip(found["frequency_hz"], found["psd_mk2_per_hz"], strict=True))
    assert spectrum[1] == pytest.approx(0.0625, rel=0.002)
    # At 150 GHz a mK of Rayleigh-Jeans is 1.735 of CMB. The same detector has the same knee.
    line = f"{SCAN} --strength 1e4 --frequency 150 --temperature cmb --net {300 * 1.735} --json"
    expected = [0.0625 * 1.735**2, 0.686, 0.868 * 1.735, 10]
    assert [strict_json(predict(line))[key] for key in RESULTS] == pytest.approx(
        expected, rel=0.003
    )


def test_a_scan_through_a_season_with_its_figure(tmp_path):
    line = f"{SCAN} --season pole-1996 --height 500 --frequency 150 --bandwidth 30"
    rows = strict_json(predict(f"{line} --json"))["quartiles"]
    assert rows[1]["amplitude_mk2"] == pytest.approx(212, rel=0.01)
    assert all(0 < rows[0][key] < rows[1][key] < rows[2][key] for key in RESULTS)
    done = predict(f"{line} --plot scan.png", cwd=tmp_path, figures=True)
    assert "500 m        50%             212" in done.stdout
    assert (tmp_path / "scan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--speed -1", "speed must be from 0"),
        ("--speed 0 --wind 0", "the sky stands still"),
        ("--net 0", "net must be"),
        ("--field nan", "field must be"),
        ("--diameter -6", "diameter must be"),
        ("--time 10", "No such option"),
        ("--tsys 30", "No such option"),
    ],
)
def test_an_impossible_scan(options, message):
    assert message in predict(f"{SCAN} --strength 1e4 {options}", expect=2).stderr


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

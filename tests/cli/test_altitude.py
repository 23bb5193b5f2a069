import json

import pandas as pd
import pytest

from tests import sondes
from tests.command import wetsky
from tests.site import Site
from tests.skies import layer_at, observed, save

NOON_MJD = 50458.5  # the day of `sondes.igra`
HEIGHTS_M = {0: 600, 1: 1200, 30: 1200}  # by the hour after noon


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three loud hours and a quiet one, and a sounding of 16 m/s from the west at the Pole."""
    folder = tmp_path_factory.mktemp("altitude")
    for hour in (0, 1, 2, 30):
        layers = [layer_at(HEIGHTS_M[hour])] if hour in HEIGHTS_M else []
        for part in range(2):
            start_mjd = NOON_MJD + (hour + 0.1 + part / 2) / 24
            made = observed(2 * hour + part, layers, start_mjd, n_cycles=60, azimuth_deg=11.0)
            save(folder / f"{hour}-{part}.h5", made[0])
    levels = [(21, 70000, 3000, 400), (20, 60000, 4128, 900), (10, 50000, 5462, 500)]
    lines = [sondes.igra_level(*at[:3], humidity=at[3], wind=(270, 160)) for at in levels]
    (folder / "sonde.txt").write_text(sondes.igra(lines))
    return folder


def altitude(folder, *arguments, **options):
    return wetsky("altitude", *arguments, cwd=folder, **options)


def test_a_wind_speed_gives_a_height_and_the_figure(folder):
    done = altitude(
        folder, "0-0.h5", "0-1.h5", "--wind", 16, "--json", "--plot", "fig7.png", figures=True
    )
    found = json.loads(done.stdout)
    assert [layer["height_m"] for layer in found["layers"]] == pytest.approx([600], rel=0.05)
    assert found["synthetic"]
    assert (folder / "fig7.png").read_bytes().startswith(b"\x89PNG")


def test_a_sounding_does_too_and_a_bad_file_is_named(folder):
    done = altitude(folder, "1-0.h5", "sonde.txt", "--sounding", "sonde.txt", expect=3)
    assert float(done.stdout.split("Layer at ")[1].split()[0].replace(",", "")) == pytest.approx(
        1200, rel=0.05
    )
    assert "grid north" in done.stdout
    assert "greatest at 1,128 m" in done.stdout
    assert "rejected sonde.txt: not an HDF5 file" in done.stderr


def test_a_quiet_sky_says_so_and_a_distant_launch_draws_a_warning(folder):
    assert "No height: the sky is too quiet" in altitude(folder, "2-0.h5", "--wind", 16).stdout
    assert (
        "31 hours from the sweeps" in altitude(folder, "30-0.h5", "--sounding", "sonde.txt").stderr
    )


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["0-0.h5"], 2, "either --wind or --sounding"),
        (["0-0.h5", "--wind", 0], 2, "must be above 0"),
        (["absent.h5", "--wind", 9], 1, "absent.h5"),
        (["0-0.h5", "--sounding", "0-1.h5"], 1, "0-1.h5: "),
    ],
)
def test_refusals(folder, arguments, code, message):
    assert message in altitude(folder, *arguments, expect=code).stderr


def test_a_workflow_tabulates_the_suitable_hours(folder):
    site = Site(folder)
    (folder / "broken.txt").write_text("no sounding")
    site.workflow.write_text(
        '[seasons.pole]\ninstrument = "python-v"\nfiles = "*.h5"\nsoundings = "*.txt"\n'
    )
    assert "rejected broken.txt" in site.wetsky("run", expect=3).stderr
    assert site.work()["track_file"] == 6  # the quiet files are not read again
    table = pd.read_csv(site.products / "pole/heights.csv")
    assert table.time.tolist() == ["1997-01-10T12:00:00", "1997-01-10T13:00:00"]
    assert table.height_m.tolist() == pytest.approx([600, 1200], rel=0.05)
    assert table.most_humid_m.tolist() == [1128] * 2
    # The layers have A h^5/3 = 1200 mK², and two short files sample that roughly.
    assert (table.strength_mk2_m / table.height_m).tolist() == pytest.approx([1200] * 2, rel=0.6)
    summary = site.summary("pole")
    assert summary["heights"]["strength_mk2_m"][1] == pytest.approx(table.strength_mk2_m.mean())
    assert "only the hours with a measured height, 2 of" in summary["heights"]["note"]
    assert len(summary["heights"]["hours_without"]) == 2
    weather = pd.read_csv(site.products / "pole/weather.csv")
    assert weather[["n_files", "wind_mps", "wind_from_deg"]].values.tolist() == [[6, 16, 270]]

    site.edit('soundings = "*.txt"', "wind_mps = 8")
    site.wetsky("run")
    assert not {"track_file", "ReduceSweeps"} & set(site.work())
    halved_m = pd.read_csv(site.products / "pole/heights.csv").height_m.tolist()
    assert halved_m == pytest.approx([300, 600, 600], rel=0.05)
    assert not (site.products / "pole/weather.csv").exists()

"""Both estimates are shown, each under its own name, and the chosen one leads."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import Table

from tests.report.seasons import NO_WIND, WHY, season, three_seasons
from wetsky.report import table1, table1_text
from wetsky.report.csv_tables import cdf_csv
from wetsky.report.distributions import cdf_figure, sites_figure
from wetsky.report.page import write_page
from wetsky.report.summary import season_line
from wetsky.report.text import csv_bytes


def frame(contents):
    return pd.read_csv(io.BytesIO(contents))


def page(results):
    inputs = {result.name: {} for result in results}
    figures = {"sites.png": b"x"} | {f"{result.name}/cdf.png": b"x" for result in results}
    return write_page(results, {}, [figures], inputs, {})["report.html"].decode()


@pytest.mark.parametrize(
    ("chosen", "leading", "names"),
    [
        ("paper", [200, 200, 200], ["paper"] * 3),
        ("debiased", [400, 200, 200], ["debiased", "paper", "debiased"]),
    ],
)
def test_the_chosen_estimate_leads_and_each_row_names_its_own(chosen, leading, names):
    results = three_seasons(estimate=chosen)
    rows = frame(csv_bytes(table1.columns(results))).query("quartile == 50 and height_m == 1000")
    assert (rows.strength_mk2_m.tolist(), rows.estimate.tolist()) == (leading, names)
    assert rows.high.tolist() == pytest.approx(1.2 * np.array(leading))
    assert rows.paper_mk2_m.tolist() == [200] * 3
    debiased = rows[["debiased_mk2_m", "debiased_low", "debiased_high"]].to_numpy()
    assert debiased[[0, 2]].tolist() == [[400, 320, 480], [200, 160, 240]]
    assert rows.iloc[1].filter(like="debiased_").isna().all()
    assert [r.summary["quartiles"]["level"][1] for r in results] == [200] * 3
    assert [r.summary["estimate"] for r in results] == names
    warned = [any(NO_WIND in words for words in r.summary["warnings"]) for r in results]
    assert warned == [False, chosen == "debiased", False]


def test_the_papers_value_never_stands_in_a_debiased_panel():
    made = table1.panels(three_seasons(estimate="debiased"), across=3)
    assert [(p.title.partition(", ")[2], p.seasons, p.rows["50%"][1].value) for p in made] == [
        ("debiased", ["both"], "400"),
        ("paper's recipe", ["both", "paper"], "200"),
        ("", ["one"], "200"),
    ]


@pytest.mark.parametrize(
    "show",
    [
        lambda results: table1_text.as_text(results, {}),
        lambda results: table1_text.as_markdown(results, {}).decode(),
        lambda results: table1_text.as_latex(results, {}).decode(),
        lambda results: "\n".join(map(season_line, results)),
        lambda results: page(results).partition("<figure")[0].partition("<body")[2],
    ],
    ids=["terminal", "markdown", "latex", "cron", "first screen"],
)
def test_every_form_shows_both_and_says_why(show):
    words = show(three_seasons(heights_m=[1000])).replace("\\", "").lower()
    assert {"200", "400"} <= set(re.findall(r"\d+", words))
    assert words.count(WHY) == words.count(NO_WIND) == 1


def test_astropy_reads_the_ecsv_as_the_csv_with_units_and_masks():
    results = [season('# "阿里" 🔭', lost=True), season("b", "paper")]
    read = Table.read(table1_text.as_ecsv(results, {}).decode(), format="ascii.ecsv")
    expected = table1.columns(results)
    assert read.colnames == list(expected)
    assert read["season"].tolist() == expected["season"]
    assert read["low"].tolist() == expected["low"]
    assert read["debiased_upper_limit"].tolist() == [True] * 3 + [False] * 6 + [None] * 9
    assert read["debiased_mk2_m"].mask.tolist() == [False] * 9 + [True] * 9
    assert read["debiased_high"].unit == u.mK**2 * u.m
    assert read.meta["notes"] == table1.notes(results, {})


@pytest.mark.parametrize(
    ("has", "chosen", "name", "median"),
    [
        ("both", "paper", "paper", 200),
        ("both", "debiased", "debiased", 400),
        ("paper", "debiased", "paper", 200),
        ("one", "debiased", "debiased", 200),
    ],
)
def test_the_distribution_is_that_of_the_leading_estimate(has, chosen, name, median):
    result = season("s", has, estimate=chosen)
    cdf = frame(cdf_csv(result))
    assert set(cdf.estimate) == {name}
    assert cdf.level.is_monotonic_increasing
    assert cdf.query("fraction == 0.5").level.tolist() == [median] * 2
    assert str(median) in [each.get_text() for each in cdf_figure(result).axes[0].texts]
    assert sites_figure([result]).axes[0].lines[-1].get_xdata()[1] == median


def test_the_page_explains_only_the_marks_that_it_has():
    plain, limited = page([season("s")]), page([season("s", lost=True)])
    assert "upper limit" not in plain
    assert "binned" not in plain
    assert "&lt; 200" in limited
    assert "upper limit" in limited


def test_each_seasons_first_warning_stands_above_the_table():
    results = [season("a", warnings="uvwxyz"), season("b", warnings=["no file matches fbe/*"])]
    assert "no file matches fbe/*" in page(results).partition("<details")[0].partition("Table 1")[0]

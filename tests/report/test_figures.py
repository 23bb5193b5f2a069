"""Figures keep to their own fonts, and to the dates on which a season was observed."""

import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import dates

from tests.report.seasons import season
from wetsky.clock import DAY_US, HOUR_US
from wetsky.report.axes import as_products, season_time_axis
from wetsky.report.distributions import sites_figure
from wetsky.report.records import Collected
from wetsky.report.series_figures import climate, trace
from wetsky.report.style import house_style, new_figure


def collected(time_us, duration_us):
    return Collected(None, time_us, duration_us, 1, {}, {}, [], synthetic=False)


def test_any_name_is_drawn_in_embedded_truetype_with_no_warning():
    with house_style():
        figure = sites_figure([season(name) for name in ("Сюффа", "阿里", "a $5 site$")])
        pdf = as_products("sites", figure)["sites.pdf"]
    names = [each.get_text().partition(" (")[0] for each in figure.legends[0].texts]
    assert names == ["Сюффа", "season 2", r"a \$5 site\$"]
    assert set(re.findall(rb"/BaseFont /\w+\+(\S+)", pdf)) == {b"WetskySans", b"DejaVuSans"}
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


@pytest.mark.parametrize("count", [200, 8000])
@pytest.mark.parametrize(
    ("share", "days_early", "words"), [(0, 7000, "1 point"), (0.4, 7168, "GPS")]
)
def test_a_faulty_clock_leaves_the_time_axis_alone(count, share, days_early, words):
    time_us = 18_000 * DAY_US + np.arange(count) * (30 * DAY_US // count)
    time_us[-1 - int(share * count) :] -= days_early * DAY_US
    faulty = collected(np.sort(time_us), np.full(count, 30 * DAY_US // count))
    axes = new_figure(synthetic=False).subplots()
    trace(axes, faulty.time_us, np.ones(count))
    season_time_axis(axes, faulty)
    start = dates.date2num(np.datetime64(18_000, "D"))
    assert np.subtract(axes.get_xlim(), start) == pytest.approx([0, 30], abs=1)
    assert axes.dataLim.intervalx - start == pytest.approx([0, 30], abs=1)
    assert words in axes.get_xlabel()


def test_the_climate_counts_time_and_not_rows():
    duration_us = np.r_[np.full(30, HOUR_US), np.full(300, HOUR_US // 60)]
    values = np.r_[np.full(30, 100.0), np.full(300, 500.0)]
    figure = climate("s", collected(np.cumsum(duration_us), duration_us), values, "rms")
    assert figure.axes[0].lines[-1].get_ydata()[0] == 100


@pytest.mark.parametrize("scale", [1e-5, -1, 1e3, 1e7])
def test_the_quick_layout_cuts_off_no_label(scale):
    time_us = np.arange(400) * 20 * HOUR_US
    values = scale * np.random.default_rng(1).lognormal(0, 2, 400)
    with house_style():
        for figure in (
            climate("s", collected(time_us, np.full(400, HOUR_US)), values, "Path rms (µm)"),
            sites_figure([season(name, scale=abs(scale)) for name in "abc"]),
        ):
            inked = figure.get_tightbbox()
            assert figure.bbox_inches.contains(*inked.min)
            assert figure.bbox_inches.contains(*inked.max)


def test_planning_the_shared_steps_needs_no_slow_library():
    code = "import sys, wetsky.workflow.plan, wetsky.report.series_figures; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "astropy", "h5py"} & set(loaded)

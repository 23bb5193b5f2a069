import numpy as np
import pytest

from tests.sondes import sounding
from wetsky.kinds.sweep.heights.weather import relate_to_weather
from wetsky.kinds.sweep.report.heights import weather_figure
from wetsky.report.style import figure_bytes, house_style


@pytest.mark.parametrize("power_mk2", [[], [-0.2, 0, 0.3, 1, 9, 80, 700]])
def test_every_pair_is_in_view(power_mk2):
    days = np.arange(len(power_mk2), dtype=float)
    sondes = [sounding(5 + day, time_mjd=day) for day in days]
    with house_style():
        related = relate_to_weather(days, np.array(power_mk2), sondes)
        figure = weather_figure("pole", *related, synthetic=True)
        assert figure_bytes(figure, "png").startswith(b"\x89PNG")
    low, high = figure.axes[0].get_ylim()
    assert all(low <= power <= high for power in power_mk2)
    assert f"n = {len(days)}" in figure.axes[0].get_title("left")

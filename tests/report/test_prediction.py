import json

import numpy as np

from wetsky.api.forecast import season_forecast
from wetsky.physics.scanning import Scan, ScanningArray
from wetsky.report.prediction import season_text
from wetsky.report.prediction_figures import forecast_figure
from wetsky.workflow.strengths import SeasonStrengths, season_strengths


def test_limits_are_marked_and_a_negative_quartile_has_no_noise():
    pole = season_strengths("pole-1996", None, None).summary
    quiet = SeasonStrengths(pole, {500.0: np.array([-3.0, 20, 90])}, [False, True, False], {})
    scan = Scan(ScanningArray(1, 40, 0.5, 1, 300), elevation_deg=60, wind_mps=10, wind_angle_deg=0)
    scan, summary = season_forecast(scan, quiet)
    json.dumps(summary, allow_nan=False)
    assert [row["knee_hz"] is None for row in summary["quartiles"]] == [True, False, False]
    text = season_text(summary)
    assert [f"*{quartile}%" in text for quartile in (25, 50, 75)] == [True, True, False]
    title = forecast_figure(scan, summary).axes[0].get_legend().get_title().get_text()
    assert title.startswith("pole-1996, paper's recipe")
    assert title.endswith("UPPER LIMITS at 50%")

"""A program written against release 5a240d1, which printed script.json."""

import json
import warnings

import numpy as np
from astropy import units as u

import wetsky

warnings.simplefilter("ignore", wetsky.WetskyWarning)
SWEEPS = "raw/pole/sweep-00000.h5"
SITE = {"altitude_m": 100, "pwv_mm": 12}
slab = {"elevation": 49 * u.deg, "thickness": 500 * u.m}
results = []

# Sweeps
arrays = wetsky.read_sweep_file(SWEEPS)
arrays["signal"] *= 1.05
wetsky.write_sweep_file("recalibrated.h5", **arrays)
sweep = wetsky.reduce_sweep_file("recalibrated.h5", window_deg=5 * u.deg)
heights = wetsky.layer_height(SWEEPS, wind=16 * u.m / u.s)
intensity = wetsky.intensity_from_sweep(
    sweep.power, window=5 * u.deg, beam=1.1 * u.deg, height=800 * u.m, **slab
)
results += [sweep.power, sweep.error, sweep.elevation, intensity, heights.n_used]
results += [heights.layers["height"], heights.layers["error"]]

# Phase
log = wetsky.read_phase_log("raw/chile/phase-2000-01-01.csv")
segments = wetsky.reduce_phase(log["time"], log["phase"], instrument="chajnantor-sti")
rms = wetsky.quartiles(segments["time"], segments["rms_um"], confidence=0.68, seed=1)
intensity = wetsky.intensity_from_monitor(
    rms["value"] / (9 * u.um / u.mK),
    baseline=0.3 * u.km,
    baseline_azimuth=90 * u.deg,
    azimuth=65 * u.deg,
    outer_scale=2 * u.km,
    **slab,
)
results += [len(log), segments["debiased_rms_um"], segments.meta["cuts"]["glitch_rows"]]
results += [rms["value"], rms["low"], rms["high"], intensity]

# Radiometer
samples = wetsky.read_radiometer_file("raw/valley/synthetic-2000-01-01.brt")
segments = wetsky.reduce_radiometer(
    samples, height=1 * u.km, site=SITE, beam_deg=3.5, wind_mps=10 * u.m / u.s
)
found = wetsky.quartiles(segments["time"], segments["A_mk2_m53"], duration=segments["duration_s"])
results += [samples["brightness"].mean(axis=0), np.sum(samples["flag"] == "good")]
results += [segments["A_mk2_m53"], found["value"]]

# Products
products = wetsky.load(wetsky.run("site.toml", workers=1, scheduler=None, accept_missing=False))
results.append(products.table1.query("height_m == 1000")["strength_mk2_m"])
for season in products.seasons:
    results += [len(products.series(season)), products.summary(season)["scaling_to_table"]]

# Predictions and forecasts
seen = wetsky.Observation(
    time=100 * u.s,
    frequency=90 * u.GHz,
    elevation=60 * u.deg,
    wind=10 * u.m / u.s,
    wind_angle=45 * u.deg,
    bandwidth=10 * u.GHz,
    system_temperature=50 * u.K,
    temperature="cmb",
)
horns = wetsky.Interferometer(diameter=18.7 * u.cm, gap=0 * u.m)
chop = wetsky.Chopped(chop=1 * u.deg, beam=0.3 * u.deg, beams=3)
swept = wetsky.Swept(sweep=10 * u.deg, beam=1 * u.deg, taper="hamming", channel=3)
for instrument in (horns, chop, swept):
    noise = wetsky.predict(
        instrument,
        seen,
        strength=1200 * u.mK**2 * u.m,
        height=1 * u.km,
        strength_frequency=40 * u.GHz,
        site="chajnantor",
    )
    results += [noise.rms, noise.thermal_rms]
forecasts = [
    *(wetsky.forecast(horns, seen, season, products=products) for season in products.seasons),
    wetsky.forecast(chop, seen, "valley", workflow="site.toml", thickness=300 * u.m),
    wetsky.forecast(swept, seen, "pole-1996", scaling="nu4"),
]
results += [forecast.quartiles["rms"] for forecast in forecasts]

print(json.dumps([value for each in results for value in np.asarray(each, float).ravel().tolist()]))

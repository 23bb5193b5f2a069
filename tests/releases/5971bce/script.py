"""A program written against release 5971bce, which printed script.json."""

import json
import warnings

import numpy as np
from astropy import units as u
from astropy.time import Time

import wetsky

warnings.simplefilter("ignore", wetsky.WetskyWarning)
products = wetsky.run("site.toml", workers=1, scheduler=None)
seen = wetsky.Observation(
    time=100 * u.s, frequency=90 * u.GHz, elevation=60 * u.deg, wind=10 * u.m / u.s
)
horns = wetsky.Interferometer(diameter=18.7 * u.cm, gap=0 * u.m)
instruments = [
    horns,
    wetsky.Chopped(chop=1 * u.deg, beam=0.3 * u.deg),
    wetsky.Swept(sweep=10 * u.deg, beam=1 * u.deg),
]
layer = {"strength": 1200 * u.mK**2 * u.m, "height": 1 * u.km}
slab = {"elevation": 49 * u.deg, "thickness": 500 * u.m}
wetsky.write_sweep_file(
    "converted.h5",
    signal=np.random.default_rng(0).normal(size=(3, 2, 2, 4, 64)) * u.mK,
    mirror_angle=5 * np.sin(np.arange(64) * np.pi / 32) * u.deg,
    sample_rate=200 * u.Hz,
    start=Time(50420 + np.arange(3) / 1440, format="mjd"),
    elevation=49 * u.deg,
    azimuth=0 * u.deg,
    synthetic=True,
)
results = [
    *(wetsky.predict(each, seen, **layer).rms for each in instruments),
    *wetsky.forecast(horns, seen, "chile", workflow="site.toml").quartiles["rms"],
    *wetsky.forecast(horns, seen, "pole-1996").quartiles["rms"],
    wetsky.intensity_from_sweep(
        1 * u.mK**2, window=6 * u.deg, beam=1.1 * u.deg, height=1 * u.km, **slab
    ),
    wetsky.intensity_from_monitor(
        30 * u.mK, baseline=300 * u.m, baseline_azimuth=90 * u.deg, azimuth=65 * u.deg, **slab
    ),
]
print(json.dumps([float(result.value) for result in results]))

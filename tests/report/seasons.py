"""Fitted seasons made by hand, whose every cell is known."""

import numpy as np

from wetsky.kinds.base.settings import TableSettings
from wetsky.report.records import Description, Distribution, SeasonFit
from wetsky.report.summary import SeasonContext, summarise
from wetsky.stats.estimate import Estimate
from wetsky.stats.quartiles import QUARTILES, Quartiles
from wetsky.store.record import decode, encode

SAMPLES = np.array([50.0, 100, 200, 300, 900])  # whose quartiles are 100, 200 and 300
WHY = "the recipe loses half of the sky"
NO_WIND = "it needs wind_mps"


def estimate(factor, layers, upper_limit=(False, False, False)):
    """A h^8/3 is the measurement times the height in km; intervals reach 20% either way."""
    value = factor * SAMPLES[1:4]
    found = Quartiles(value, 0.8 * value, 1.2 * value)
    heights_km = np.array(layers.heights_m) / 1000
    return Estimate(
        quartiles={"level": found},
        upper_limit=np.array(upper_limit),
        strengths_mk2_m=[[found.times(km) for km in heights_km] for _ in layers.thicknesses_m],
        samples_mk2_m=np.outer(heights_km, factor * SAMPLES),
    )


def season(name, has="both", *, scale=1, lost=False, warnings=(), **table):
    """`has` is "both" (the debiased is twice the paper's), "paper" or "one"."""
    settings = TableSettings(frequency_ghz=40, **table)
    layers = settings.layers(type("Season", (), {"outer_scale_m": None}))
    paper = estimate(scale, layers)
    debiased = {"both": estimate(2 * scale, layers, (lost, False, False)), "one": paper}.get(has)
    distributions = [Distribution("samples", scale * SAMPLES, QUARTILES)]
    if has == "both":
        distributions.append(Distribution("samples", 2 * scale * SAMPLES, QUARTILES, debiased=True))
    fit = SeasonFit(
        paper=paper,
        debiased=debiased,
        debiased_reason=NO_WIND,
        synthetic=False,
        summary={"resampling": {}},
        distributions=distributions,
        description=Description("level", "µm", "Level", "row", {"level": "Level"}, WHY),
    )
    context = SeasonContext(
        name=name,
        kind="made",
        settings={"instrument": "made", "frequency_ghz": 40, "printed": {}},
        table=settings.model_dump(),
        layers=layers,
        to_table=1.0,
        n_excluded=0,
        warnings=list(warnings),
    )
    return summarise(context, decode(encode(fit)), None)


def three_seasons(**table):
    return [season(has, has, **table) for has in ("both", "paper", "one")]

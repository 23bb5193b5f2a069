"""The smallest kind of season: text files of a Unix time and the intensity A on each line.

It is a reader, a reduction and a fit; `DailyPath` does the rest. A test copies this folder into the
package. It is also the example to start a new kind from.
"""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Columns
from wetsky.errors import RawFileError
from wetsky.kinds.base.daily import DailyPath
from wetsky.kinds.base.days import FileSummary
from wetsky.kinds.base.fitting import choose_resampling
from wetsky.kinds.base.protocol import Kind, Match, SeasonSteps
from wetsky.kinds.base.reduced import Day
from wetsky.kinds.base.settings import Positive, Season
from wetsky.report.records import Description, Distribution, SeasonFit
from wetsky.stats.estimate import Estimate
from wetsky.stats.quartiles import QUARTILES, quartiles
from wetsky.store.step import call


class ToySeason(Season):
    kind = "toy"

    gain: Positive = 1.0


@dataclass(frozen=True)
class Readings(Columns):
    time_us: np.ndarray
    duration_us: np.ndarray
    intensity: np.ndarray


class ToyFile:
    def __init__(self, path, options, *, size_bytes=None):
        self.path = path

    def chunks(self):
        try:
            time_s, intensity = np.loadtxt(self.path, unpack=True)
        except ValueError:
            raise RawFileError(self.path, "not two columns of numbers") from None
        yield Readings(
            time_s.astype(np.int64) * 10**6, np.full(len(time_s), 3600 * 10**6), intensity
        )

    def summary(self):
        return FileSummary(facts={}, dropped={}, synthetic=True, log=None)


def reduce_day(pieces, setup):
    readings = Readings.joined(pieces)
    readings = readings.rows(np.argsort(readings.time_us))
    live = readings.intensity > 0
    return Day(readings.rows(live), cuts={"dead_rows": int((~live).sum())})


def fit_season(season, table, collected):
    intensity = season.gain * collected.series.intensity
    chosen = choose_resampling(collected.time_us, intensity, table)
    found = quartiles(collected.time_us, intensity, chosen.resampling)
    by_height = [found.times(height_m ** (8 / 3)) for height_m in table.heights_m]
    estimate = Estimate(
        quartiles={"A_mk2_m53": found},
        upper_limit=np.zeros(3, bool),
        strengths_mk2_m=[by_height for _ in table.thickness_m],
        samples_mk2_m=None,
    )
    return SeasonFit(
        paper=estimate,
        debiased=estimate,
        synthetic=collected.synthetic,
        summary={"resampling": chosen.summary},
        distributions=[Distribution("readings", intensity, QUARTILES)],
        description=Description(
            measured="A_mk2_m53",
            unit="mK² m^-5/3",
            axis_label="A",
            sample="reading",
            labels_html={"A_mk2_m53": "<i>A</i>"},
            usage=f"Used {len(intensity)} readings",
            assumptions=["The toy reads A directly."],
        ),
    )


PATH = DailyPath(ToyFile, reduce_day)


class ToyKind(Kind):
    settings = ToySeason
    instruments = {"toy-meter": {}}
    series_columns = ("intensity",)

    def match(self, path):
        return Match.CERTAIN if path.suffix == ".toy" else Match.NO

    def inspect(self, path, season, *, alone):
        found = PATH.inspect(path, season, alone=alone)
        return found.inspection({}, found.cuts if alone else {})

    def plan(self, inputs):
        files, series = PATH.plan(inputs)
        fit = call("fit a season", inputs.name, fit_season, inputs.settings, inputs.table, series)
        return SeasonSteps(files, series, fit)


KIND = ToyKind()

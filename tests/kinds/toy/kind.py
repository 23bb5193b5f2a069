"""The smallest kind of season: text files of a Unix time and the intensity A on each line.

A test copies this folder into the package. It is also the example to start a new kind from.
"""

from dataclasses import dataclass

import numpy as np

from wetsky.errors import RawFileError
from wetsky.kinds.base.fitting import FitStep, choose_resampling
from wetsky.kinds.base.protocol import Inspection, Kind, Match, SeasonSteps, spans_of
from wetsky.kinds.base.settings import Positive, Season
from wetsky.report.records import Collected, Description, Distribution, SeasonFit
from wetsky.stats.estimate import Estimate
from wetsky.stats.quartiles import QUARTILES, quartiles
from wetsky.store.step import ReadingStep, Step, call, list_files, sort_out, with_results


class ToySeason(Season):
    kind = "toy"

    gain: Positive = 1.0


@dataclass(frozen=True)
class Readings:
    time_us: np.ndarray
    intensity: np.ndarray


def read(path):
    try:
        time_s, intensity = np.loadtxt(path, unpack=True)
    except ValueError:
        raise RawFileError(path, "not two columns of numbers") from None
    return Readings(time_s.astype(np.int64) * 1_000_000, intensity)


@dataclass(frozen=True, eq=False)
class ReadToy(ReadingStep):
    title = "read toy files"

    def read(self, store):
        return read(self.raw.path)


@dataclass(frozen=True, eq=False)
class CollectToy(Step):
    title = "collect a season's series"

    season: str
    files: dict

    def make(self, store):
        parts, rejected = sort_out(with_results(self.files, store))
        time_us = np.concatenate([part.time_us for part in parts.values()])
        intensity = np.concatenate([part.intensity for part in parts.values()])
        order = np.argsort(time_us)
        return Collected(
            series=Readings(time_us[order], intensity[order]),
            time_us=time_us[order],
            duration_us=np.full(len(order), 3_600_000_000),
            n_files=len(self.files),
            rejected=rejected,
            cuts={},
            warnings=[],
            synthetic=True,
        )


@dataclass(frozen=True, eq=False)
class FitToy(FitStep):
    def make(self, store):
        series = self.collected.result(store).series
        intensity = self.settings.gain * series.intensity
        chosen = choose_resampling(series.time_us, intensity, self.table)
        found = quartiles(series.time_us, intensity, chosen.resampling)
        by_height = [found.times(height_m ** (8 / 3)) for height_m in self.layers.heights_m]
        estimate = Estimate(
            quartiles={"A_mk2_m53": found},
            upper_limit=np.zeros(3, bool),
            strengths_mk2_m=[by_height for _ in self.layers.thicknesses_m],
            samples_mk2_m=None,
        )
        return SeasonFit(
            paper=estimate,
            debiased=estimate,
            synthetic=True,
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


class ToyKind(Kind):
    settings = ToySeason
    instruments = {"toy-meter": {}}
    series_columns = ("intensity",)

    def match(self, path):
        return Match.CERTAIN if path.suffix == ".toy" else Match.NO

    def inspect(self, path, season, *, alone):
        time_us = read(path).time_us
        return Inspection("toy", "readings", {}, spans_of(time_us), len(time_us), {})

    def plan(self, inputs):
        files = {name: ReadToy(raw) for name, raw in inputs.files.items()}
        series = CollectToy(inputs.name, files)
        fit = FitToy(inputs.name, inputs.settings, inputs.table, series)
        return SeasonSteps(
            call("list a season's files", inputs.name, list_files, files), series, fit
        )


KIND = ToyKind()

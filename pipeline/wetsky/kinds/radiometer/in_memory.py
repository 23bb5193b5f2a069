"""Read and reduce a radiometer's data with no store, by the code that a run uses."""

from collections.abc import Sequence
from pathlib import Path

from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.radiometer.collect import collected_series, setup_of
from wetsky.kinds.radiometer.read import FileSummary, RadiometerFile, ReadOptions, require_vapour
from wetsky.kinds.radiometer.reduce import reduce_day
from wetsky.kinds.radiometer.samples import Samples, usual_wait_s, vapour_bands
from wetsky.kinds.radiometer.select_files import Source, source_of
from wetsky.kinds.radiometer.series import RadiometerSeries
from wetsky.kinds.radiometer.settings import RadiometerSeason
from wetsky.report.records import Collected
from wetsky.soundings.profile import Sounding


def read_samples(path: Path, season: RadiometerSeason) -> tuple[Samples, Source]:
    """A file's rows, and what was dropped or is in doubt. Raises `RawFileError` for a bad file."""
    file = RadiometerFile(path, ReadOptions.of(season))
    samples = Samples.joined(list(file.chunks()))
    return samples, source_of({path.name: file.summary()}, {}, season.stated_synthetic)


def reduce_samples(
    samples: Samples,
    season: RadiometerSeason,
    table: TableSettings | None = None,
    soundings: Sequence[Sounding] = (),
) -> Collected[RadiometerSeries]:
    """The series, its cuts and its warnings. Raises `WetskyError` if no segment is usable.

    There must be a row, and rows need their elevation: the season's is not filled in.
    """
    require_vapour(samples.bands)
    summary = FileSummary(samples.bands, {}, {}, {}, False, False, None)
    setup = setup_of(season, usual_wait_s(samples.time_us))
    days = samples.with_bands(vapour_bands(samples.bands)).by_day()
    return collected_series(
        "of these samples",
        [reduce_day(rows, setup) for _, rows in days],
        source=source_of({"samples": summary}, {}, season.stated_synthetic),
        setup=setup,
        season=season,
        layers=(table or TableSettings()).layers(season),
        soundings=soundings,
    )

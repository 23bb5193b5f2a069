"""From a file's arrays to views of the sky, less the instrument, and their power (§3.2)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wetsky.arrays import Bools, Floats
from wetsky.errors import DataError
from wetsky.kinds.sweep.read.sweeps import Sweeps, SweepSetup
from wetsky.kinds.sweep.reduce import cuts
from wetsky.kinds.sweep.reduce.geometry import CycleGeometry, geometry_of
from wetsky.kinds.sweep.reduce.mains import MainsFit, mains_model


class CutError(DataError):
    """The cuts left too little of a file. `causes` names those that took any of it."""

    def __init__(self, message: str, causes: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.causes = causes


@dataclass(frozen=True)
class SkyViews:
    """Every sweep of a file on one sky grid, with the instrument taken out.

    A sweep is held as its amplitudes in `window_modes`, so its mean is gone and its variance is
    the sum of their squares. Direction 0 runs toward larger mirror angles. Pointings that were
    cut are absent, and cycles that were cut are zero.
    """

    modes_mk: Floats  # feed, pointing, cycle, direction, mode
    kept: Bools  # pointing, cycle
    window_deg: float
    cycle_s: float
    start_mjd: Floats  # pointing
    elevation_deg: Floats  # pointing
    azimuth_deg: Floats  # pointing
    synthetic: bool


@dataclass(frozen=True)
class CleanedFile(SkyViews):
    """The views of the sky, and what was found on the way to them."""

    offset_mk: Floats  # feed, direction, mode: the mean over the file, already subtracted
    geometry: CycleGeometry
    cycles_mk: Floats  # pointing, feed, cycle, sample: the bands combined, and zero where cut
    pointings: Bools  # of the file's, those that are left
    mains: MainsFit
    fill: cuts.FillValue | None
    cut_counts: dict[str, int]


@dataclass(frozen=True)
class FilePower:
    power_mk2: float  # uncorrected, and negative in some quiet files
    error_mk2: float  # 1σ from receiver noise; the sky's own variety is not an error
    mode_covariance_mk2: Floats  # mode, mode; its trace is the power
    scatter_mk2: float  # 1σ from noise and the sky's variety, by how the pointings differ


def snapshot_power(views: SkyViews) -> FilePower:
    """The covariance of the two feeds over the window, in which their own noise averages away.

    A cycle gives p = Σ_mode a₀ a₁, averaged over its two directions, and the power is the mean of
    p over n cycles. The error is √(⟨Δp²⟩ / 2n), from successive differences within a pointing
    (von Neumann's estimator), as the sky hardly changes from one cycle to the next.
    """
    first, second = (feed.reshape(*views.kept.shape, -1) for feed in views.modes_mk)
    products_mk2 = np.vecdot(first, second)[views.kept].astype(float) / 2
    n_cycles = len(products_mk2)
    pointing = np.nonzero(views.kept)[0]
    steps_mk2 = np.diff(products_mk2)[np.diff(pointing) == 0]
    by_pointing_mk2 = np.bincount(pointing, products_mk2) / np.bincount(pointing)
    n_modes = views.modes_mk.shape[-1]
    by_sweep = [feed.reshape(len(feed), -1, n_modes) for feed in (first, second)]
    covariance = (by_sweep[0].mT @ by_sweep[1]).sum(axis=0, dtype=float) / (2 * n_cycles)
    return FilePower(
        power_mk2=float(products_mk2.mean()),
        error_mk2=math.sqrt(np.mean(steps_mk2**2) / 2 / n_cycles),
        mode_covariance_mk2=(covariance + covariance.T) / 2,
        scatter_mk2=math.sqrt(by_pointing_mk2.var() / max(len(by_pointing_mk2) - 1, 1)),
    )


def clean_file(sweeps: Sweeps, setup: SweepSetup) -> CleanedFile:
    """Cut the faults, combine the bands, undo the electronics, and remove mains and offset."""
    _check_shape(sweeps, setup)
    geometry = geometry_of(sweeps, setup)
    signal_mk, fill = sweeps.signal_mk, cuts.fill_value(sweeps.signal_mk)
    if fill and fill.masked:
        signal_mk = np.where(signal_mk == fill.value_mk, np.nan, signal_mk)
    pointings = _Pointings(len(signal_mk), setup.min_pointings, fill)
    pointings.cut("overlapping_pointings", cuts.overlapping_pointings(sweeps))
    cycles_mk, kept, counts = _sound_cycles(signal_mk, geometry, setup, pointings)

    modes_mk = cycles_mk @ geometry.to_modes
    mains = MainsFit(np.empty((len(kept), 0)))
    if setup.mains_hz:
        model = mains_model(geometry, setup.mains_hz, setup.mains_search_hz, kept.shape[1])
        line_mk, mains = model.fit(cycles_mk, kept)
        modes_mk -= line_mk

    # About each pointing's own mean first, since a dead feed would spoil the file's offset.
    means_mk = _cycle_means(modes_mk, kept)
    modes_mk -= means_mk
    _zero_cut_cycles(modes_mk, kept)
    dead = cuts.dead_feed_pointings(modes_mk, kept, means_mk, cycles_mk, setup.dead_feed_fraction)
    if dead.any():
        pointings.cut("dead_feed_pointings", dead)
        modes_mk, means_mk, cycles_mk = modes_mk[~dead], means_mk[~dead], cycles_mk[~dead]
        kept, mains = kept[~dead], replace(mains, removed_hz=mains.removed_hz[~dead])
    offset_mk = np.einsum("p,p...", kept.sum(axis=1, dtype=np.float32), means_mk) / int(kept.sum())
    modes_mk += means_mk - offset_mk
    _zero_cut_cycles(modes_mk, kept)
    if cuts.has_dead_feed(modes_mk, kept, offset_mk, cycles_mk, setup.dead_feed_fraction):
        reason = "it has a dead feed, which does not see the sky that the other sees"
        raise CutError(reason, ("dead_feed_pointings",))

    return CleanedFile(
        modes_mk=modes_mk.reshape(*modes_mk.shape[:3], 2, -1).swapaxes(0, 1),
        kept=kept,
        window_deg=setup.window_deg,
        cycle_s=sweeps.cycle_s,
        start_mjd=pointings.select(sweeps.start_mjd),
        elevation_deg=pointings.select(sweeps.elevation_deg),
        azimuth_deg=pointings.select(sweeps.azimuth_deg),
        synthetic=sweeps.synthetic,
        offset_mk=offset_mk.reshape(2, 2, -1),
        geometry=geometry,
        cycles_mk=cycles_mk,
        pointings=pointings.kept,
        mains=mains,
        fill=fill,
        cut_counts=counts | pointings.counts,
    )


def _sound_cycles(
    signal_mk: Floats, geometry: CycleGeometry, setup: SweepSetup, pointings: "_Pointings"
) -> tuple[Floats, Bools, dict[str, int]]:
    """The combined bands of the pointings that pass, which cycles pass, and how many did not."""
    cycles_mk = _combine_bands(signal_mk, setup.bandwidths_ghz, geometry.first_sample)
    lost_by_channel = cuts.lost_cycles(signal_mk, cycles_mk)
    lost = np.asarray(lost_by_channel.any(axis=(1, 2)))
    blank = cuts.blank_pointings(signal_mk, lost_by_channel)
    pointings.cut("dead_feed_pointings", pointings.select(blank))
    saturated = cuts.saturated_pointings(signal_mk, setup.saturated_fraction)
    pointings.cut("saturated_pointings", pointings.select(saturated))

    kept = ~(lost[:, 1:] | lost[:, :-1]) if geometry.first_sample else ~lost
    kept &= pointings.kept[:, None]
    _zero_cut_cycles(cycles_mk, kept)
    spiked = cuts.spiked_cycles(cycles_mk, kept, geometry.beam_samples, setup.spike_factor)
    counts = {"lost_cycles": int(lost[pointings.kept].sum()), "spiked_cycles": int(spiked.sum())}
    kept &= ~spiked
    pointings.cut("short_pointings", pointings.select(kept).sum(axis=1) < setup.min_cycles)
    cycles_mk, kept = pointings.select(cycles_mk), pointings.select(kept)
    _zero_cut_cycles(cycles_mk, kept)
    return cycles_mk, kept, counts


class _Pointings:
    """The pointings that are left, and what each cut removed."""

    def __init__(self, count: int, needed: int, fill: cuts.FillValue | None) -> None:
        self.kept = np.ones(count, bool)
        self.counts: dict[str, int] = {}
        self._needed, self._fill = needed, fill

    def cut(self, name: str, faulty: Bools) -> None:
        """`faulty` has an entry for each pointing that is left."""
        self.counts[name] = self.counts.get(name, 0) + int(faulty.sum())
        self.kept[self.kept] = ~faulty
        if self.kept.sum() < self._needed:
            causes = {cut: count for cut, count in self.counts.items() if count}
            reason = (
                f"too few pointings to tell the mirror offset from the sky: {self.kept.sum()} "
                f"usable of {len(self.kept)}, and min_pointings is {self._needed}"
            )
            for cut, count in causes.items():
                reason += f"; {count} cut as {cut.removesuffix('_pointings').replace('_', ' ')}"
            if self._fill:
                reason += f"; {self._fill}, as a fill value or a rail would"
            raise CutError(reason, tuple(causes))

    def select(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if self.kept.all() else values[self.kept]


def _check_shape(sweeps: Sweeps, setup: SweepSetup) -> None:
    _, _, n_bands, n_cycles, _ = sweeps.signal_mk.shape
    if n_bands != len(setup.bandwidths_ghz):
        raise DataError(
            f"the file has {n_bands} band(s), but `bandwidths_ghz` lists "
            f"{len(setup.bandwidths_ghz)}"
        )
    if n_cycles < setup.min_cycles:
        raise DataError(f"a pointing has {n_cycles} cycle(s), and min_cycles is {setup.min_cycles}")


def _combine_bands(signal_mk: Floats, bandwidths_ghz: tuple[float, ...], first: int) -> Floats:
    """The inverse-variance mean of the bands, as (pointing, feed, cycle, sample)."""
    n_pointings, _, n_bands, _, n_samples = signal_mk.shape
    streams = signal_mk.astype(np.float32, copy=False).reshape(n_pointings, 2, n_bands, -1)
    if first:
        streams = streams[..., first : first - n_samples]
    weights = np.array(bandwidths_ghz, np.float32) / np.float32(sum(bandwidths_ghz))
    with np.errstate(over="ignore", invalid="ignore"):  # in lost cycles
        return np.asarray(weights @ streams).reshape(n_pointings, 2, -1, n_samples)


def _zero_cut_cycles(values: Floats, kept: Bools) -> None:
    if not kept.all():
        values.swapaxes(1, 2)[~kept] = 0


def _cycle_means(values: Floats, kept: Bools) -> Floats:
    weights = (kept / kept.sum(axis=1, keepdims=True)).astype(np.float32)
    return np.asarray(weights[:, None, None] @ values)

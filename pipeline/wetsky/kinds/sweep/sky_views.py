"""From a raw sweep file to views of the sky, with the instrument taken out (§3.2)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wetsky.arrays import Bools, Floats
from wetsky.errors import DataError
from wetsky.kinds.sweep import cuts
from wetsky.kinds.sweep.data import FillValue, SkyViews, Sweeps, SweepSetup
from wetsky.kinds.sweep.feeds import dead_feed_pointings, has_dead_feed
from wetsky.kinds.sweep.fill_values import fill_value
from wetsky.kinds.sweep.geometry import Geometry, geometry_of
from wetsky.kinds.sweep.mains import MainsFit, mains_model


@dataclass(frozen=True)
class CleanedFile:
    """The views of the sky, and what was found on the way to them."""

    views: SkyViews
    geometry: Geometry
    cycles_mk: Floats  # pointing, feed, cycle, sample: the bands combined, and zero where cut
    pointings: Bools  # of the file's, those that are left
    mains: MainsFit | None
    fill: FillValue | None


def sky_views(sweeps: Sweeps, setup: SweepSetup) -> SkyViews:
    """Cut the faults, combine the bands, undo the electronics, and remove mains and offset."""
    return clean_file(sweeps, setup).views


def clean_file(sweeps: Sweeps, setup: SweepSetup) -> CleanedFile:
    """As `sky_views`, for a caller that goes on to check the instrument's health."""
    _check_shape(sweeps, setup)
    geometry = geometry_of(sweeps, setup)
    signal_mk, fill = sweeps.signal_mk, fill_value(sweeps.signal_mk)
    if fill and fill.masked:
        signal_mk = np.where(signal_mk == fill.value_mk, np.nan, signal_mk)
    pointings = _Pointings(len(signal_mk), setup.min_pointings, fill)
    pointings.cut("overlapping_pointings", cuts.overlapping_pointings(sweeps))
    cycles_mk, kept, counts = _sound_cycles(signal_mk, geometry, setup, pointings)

    modes_mk = cycles_mk @ geometry.to_modes
    mains = None
    if setup.mains_hz:
        model = mains_model(geometry, setup.mains_hz, setup.mains_search_hz, kept.shape[1])
        mains = model.fit(cycles_mk, kept)
        modes_mk -= mains.modes_mk

    # About each pointing's own mean first, since a dead feed would spoil the file's offset.
    means_mk = _cycle_means(modes_mk, kept)
    modes_mk -= means_mk
    _zero_cut_cycles(modes_mk, kept)
    dead = dead_feed_pointings(modes_mk, kept, means_mk, cycles_mk, setup.dead_feed_fraction)
    if dead.any():
        pointings.cut_among_kept("dead_feed_pointings", dead)
        modes_mk, means_mk, cycles_mk = modes_mk[~dead], means_mk[~dead], cycles_mk[~dead]
        kept = kept[~dead]
        mains = replace(mains, removed_hz=mains.removed_hz[~dead]) if mains else None
    offset_mk = np.einsum("p,p...", kept.sum(axis=1, dtype=np.float32), means_mk) / int(kept.sum())
    modes_mk += means_mk - offset_mk
    _zero_cut_cycles(modes_mk, kept)
    if has_dead_feed(modes_mk, kept, offset_mk, cycles_mk, setup.dead_feed_fraction):
        raise DataError("it has a dead feed, which does not see the sky that the other sees")

    views = SkyViews(
        modes_mk=modes_mk.reshape(*modes_mk.shape[:3], 2, -1).swapaxes(0, 1),
        kept=kept,
        offset_mk=offset_mk.reshape(2, 2, -1),
        window_deg=setup.window_deg,
        cycle_s=sweeps.cycle_s,
        start_mjd=pointings.select(sweeps.start_mjd),
        elevation_deg=pointings.select(sweeps.elevation_deg),
        azimuth_deg=pointings.select(sweeps.azimuth_deg),
        mains_hz=mains.frequency_hz if mains else math.nan,
        mains_rms_mk=mains.rms_mk if mains else 0.0,
        cuts=counts | pointings.cuts,
    )
    return CleanedFile(views, geometry, cycles_mk, pointings.kept, mains, fill)


def _sound_cycles(
    signal_mk: Floats, geometry: Geometry, setup: SweepSetup, pointings: "_Pointings"
) -> tuple[Floats, Bools, dict[str, int]]:
    """The combined bands of the pointings that pass, which cycles pass, and how many did not."""
    cycles_mk = _combine_bands(signal_mk, setup.bandwidths_ghz, geometry.first_sample)
    lost_by_channel = cuts.lost_cycles(signal_mk, cycles_mk)
    lost = np.asarray(lost_by_channel.any(axis=(1, 2)))
    pointings.cut("dead_feed_pointings", cuts.blank_pointings(signal_mk, lost_by_channel))
    saturated = cuts.saturated_pointings(signal_mk, setup.saturated_fraction)
    pointings.cut("saturated_pointings", saturated)

    kept = ~(lost[:, 1:] | lost[:, :-1]) if geometry.first_sample else ~lost
    kept &= pointings.kept[:, None]
    _zero_cut_cycles(cycles_mk, kept)
    spiked = cuts.spiked_cycles(cycles_mk, kept, geometry.beam_samples, setup.spike_factor)
    counts = {"lost_cycles": int(lost[pointings.kept].sum()), "spiked_cycles": int(spiked.sum())}
    kept &= ~spiked
    pointings.cut("short_pointings", kept.sum(axis=1) < setup.min_cycles)
    cycles_mk, kept = pointings.select(cycles_mk), pointings.select(kept)
    _zero_cut_cycles(cycles_mk, kept)
    return cycles_mk, kept, counts


class _Pointings:
    """The pointings that are left, and what each cut removed."""

    def __init__(self, count: int, needed: int, fill: FillValue | None) -> None:
        self.kept = np.ones(count, bool)
        self.cuts: dict[str, int] = {}
        self._needed = needed
        self._fill = fill

    def cut(self, name: str, faulty: Bools) -> None:
        self.cut_among_kept(name, faulty[self.kept])

    def cut_among_kept(self, name: str, faulty: Bools) -> None:
        self.cuts[name] = self.cuts.get(name, 0) + int(faulty.sum())
        self.kept[self.kept] = ~faulty
        if self.kept.sum() < self._needed:
            causes = "".join(
                f"; {count} cut as {cut.removesuffix('_pointings').replace('_', ' ')}"
                for cut, count in self.cuts.items()
                if count
            )
            if self._fill:
                causes += (
                    f"; one exact value, {self._fill.value_mk:g} mK, fills "
                    f"{self._fill.share:.1%} of the samples, as a fill value or a rail would"
                )
            raise DataError(
                f"too few pointings to tell the mirror offset from the sky: {self.kept.sum()} "
                f"usable of {len(self.kept)}, and min_pointings is {self._needed}{causes}"
            )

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

"""From a raw sweep file to views of the sky, with the instrument taken out (§3.2)."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wetsky.arrays import Bools, Floats
from wetsky.errors import DataError
from wetsky.kinds.sweep import cuts as sweep_quality
from wetsky.kinds.sweep.data import SkyViews, Sweeps, SweepSetup
from wetsky.kinds.sweep.geometry import Geometry, geometry_of
from wetsky.kinds.sweep.mains import mains_model

MIN_CYCLES = 4  # in a pointing


def sky_views(sweeps: Sweeps, setup: SweepSetup) -> SkyViews:
    """Cut the faults, combine the bands, undo the electronics, and remove mains and offset."""
    _check_shape(sweeps, setup)
    geometry = geometry_of(sweeps, setup)
    cycles_mk = _combine_bands(sweeps.signal_mk, setup.bandwidths_ghz, geometry.first_sample)
    lost_by_channel = sweep_quality.lost_cycles(sweeps.signal_mk, cycles_mk)
    lost = np.asarray(lost_by_channel.any(axis=(1, 2)))
    pointings = _Pointings(len(lost), setup.min_pointings)
    pointings.cut("overlapping_pointings", sweep_quality.overlapping_pointings(sweeps))
    dead = np.asarray(lost_by_channel.all(axis=3))
    pointings.cut("dead_feed_pointings", np.asarray(dead.any(axis=(1, 2))))
    pointings.cut("saturated_pointings", sweep_quality.saturated_pointings(sweeps.signal_mk))

    kept = ~(lost[:, 1:] | lost[:, :-1]) if geometry.first_sample else ~lost
    kept &= pointings.kept[:, None]
    _zero_cut_cycles(cycles_mk, kept)
    spiked = sweep_quality.spiked_cycles(cycles_mk, kept, geometry.beam_samples)
    cuts = {"lost_cycles": int(lost[pointings.kept].sum()), "spiked_cycles": int(spiked.sum())}
    kept &= ~spiked
    pointings.cut("short_pointings", kept.sum(axis=1) < MIN_CYCLES)
    cycles_mk, kept = pointings.select(cycles_mk), pointings.select(kept)
    _zero_cut_cycles(cycles_mk, kept)

    modes_mk, mains_hz, mains_rms_mk = _to_sky(cycles_mk, kept, geometry, setup.mains_hz)
    means_mk = _cycle_means(modes_mk, kept)
    modes_mk -= means_mk
    _zero_cut_cycles(modes_mk, kept)
    blind = sweep_quality.blind_feed(modes_mk, kept, means_mk)
    if blind.any():
        pointings.cut_among_kept("dead_feed_pointings", blind)
        modes_mk, means_mk, kept = modes_mk[~blind], means_mk[~blind], kept[~blind]

    offset_mk = np.einsum("p,p...", kept.sum(axis=1, dtype=np.float32), means_mk) / int(kept.sum())
    modes_mk += means_mk - offset_mk
    _zero_cut_cycles(modes_mk, kept)
    if sweep_quality.blind_feed(modes_mk, kept, offset_mk).all():
        raise DataError("a feed is dead: it does not see the sky that the other sees")
    return SkyViews(
        modes_mk=modes_mk.reshape(*modes_mk.shape[:3], 2, -1).swapaxes(0, 1),
        kept=kept,
        offset_mk=offset_mk.reshape(2, 2, -1),
        window_deg=setup.window_deg,
        cycle_s=sweeps.cycle_s,
        start_mjd=pointings.select(sweeps.start_mjd),
        elevation_deg=pointings.select(sweeps.elevation_deg),
        azimuth_deg=pointings.select(sweeps.azimuth_deg),
        mains_hz=mains_hz,
        mains_rms_mk=mains_rms_mk,
        cuts=cuts | pointings.cuts,
    )


class _Pointings:
    """The pointings that are left, and what each cut removed."""

    def __init__(self, count: int, needed: int) -> None:
        self.kept = np.ones(count, bool)
        self.cuts: dict[str, int] = {}
        self._needed = needed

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
    if n_cycles < MIN_CYCLES:
        raise DataError(f"a pointing has {n_cycles} cycle(s); at least {MIN_CYCLES} are needed")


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


def _to_sky(
    cycles_mk: Floats, kept: Bools, geometry: Geometry, mains_hz: float
) -> tuple[Floats, float, float]:
    """The sky modes less the mains line, and that line's frequency and rms."""
    modes_mk = cycles_mk @ geometry.to_modes
    if not mains_hz:
        return modes_mk, math.nan, 0.0
    mains = mains_model(geometry, mains_hz, kept.shape[1])
    line = mains.fit(cycles_mk, kept)
    modes_mk -= line.modes_mk
    return modes_mk, line.frequency_hz, line.rms_mk

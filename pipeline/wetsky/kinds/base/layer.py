"""A season's layer, month by month, and what its summary and its warnings say of it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import DAY_US, month_of_year
from wetsky.stats.layer_fit import LayerFit, MeanSpectrum
from wetsky.stats.layer_prior import LayerShape, ShapeGrid, extreme_shapes

_LEAST_PERIOD_US = 7 * DAY_US  # a month with less data joins the next
# The fit's time goes as its blocks, so a season samples so many, shared among its periods.
_BLOCKS_IN_SEASON, _BLOCKS_IN_PERIOD = 96, (12, 48)
_LEAST_BLOCK_SHARE = 0.5  # of the usual block's time; a shorter one is left out
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly, and keep to no hour of the day
_MISFIT_FACTOR, _MISFIT_SIGMAS = 1.25, 4.0
_WIND_FACTOR = 1.5
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WIDE_RANGE = 6.0  # highest over lowest


@dataclass(frozen=True)
class SeasonLayer:
    """Each period is one or more calendar months, in every year of the season."""

    grid: ShapeGrid
    fits: list[LayerFit]  # by period
    period_of_month: Ints
    share_of_month: Floats  # of the season's time
    period_s: Floats  # of each band of the spectra; NaN for one that has none
    wind_mps: float | None  # the given wind's median

    @property
    def shares(self) -> Floats:
        """Of the season's time, by period."""
        return np.bincount(self.period_of_month, self.share_of_month).astype(float)

    def months(self, periods: Sequence[int]) -> list[int]:
        """Those of these periods that have data. January is 1."""
        chosen = np.isin(self.period_of_month, periods) & (self.share_of_month > 0)
        return [int(index) + 1 for index in np.flatnonzero(chosen)]

    def periods(self, time_us: Ints) -> Ints:
        return np.asarray(self.period_of_month[month_of_year(time_us)])

    def mean(self, name: str) -> Any:
        """Of a field of the fits. The periods' errors are taken to be one and the same."""
        return np.average([getattr(fit, name) for fit in self.fits], axis=0, weights=self.shares)

    @property
    def spectrum(self) -> MeanSpectrum:
        """The mean of the periods'."""
        measured, error, fitted, assumed = np.swapaxes(
            [[*vars(fit.spectrum).values()] for fit in self.fits], 0, 1
        )
        weights = self.shares[:, None] * np.isfinite(error)
        weights /= np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
        residual = np.sum(weights * np.nan_to_num(measured - fitted), axis=0)
        error = np.linalg.norm(weights * np.nan_to_num(error), axis=0)
        return MeanSpectrum(
            self.shares @ fitted + residual, error, self.shares @ fitted, self.shares @ assumed
        )

    @property
    def measured(self) -> bool:
        return any(fit.measured for fit in self.fits)

    @property
    def shape(self) -> LayerShape:
        """That of the median period, by how much its layer changes A."""
        order = np.argsort([fit.log_over_assumed for fit in self.fits])
        order = order[[self.fits[each].measured == self.measured for each in order]]
        below = np.cumsum(self.shares[order])
        return self.fits[int(order[np.searchsorted(below, below[-1] / 2)])].shape


def fit_by_month(
    time_us: Ints, duration_us: Ints, fit: Callable[[Ints], LayerFit]
) -> tuple[list[LayerFit], Ints, Floats]:
    """Three fields of a `SeasonLayer`. The blocks are in time order, and `fit` takes some."""
    months = month_of_year(time_us)
    in_month_us = np.bincount(months, duration_us, 12)
    period_of_month, period, gathered_us = np.zeros(12, int), 0, 0.0
    for month in (months[0] + np.arange(12)) % 12:
        period_of_month[month], gathered_us = period, gathered_us + in_month_us[month]
        if gathered_us >= _LEAST_PERIOD_US:
            period, gathered_us = period + 1, 0.0
    period_of_month = np.minimum(period_of_month, max(period - 1, 0))
    periods = period_of_month[months]
    n_blocks = np.clip(_BLOCKS_IN_SEASON // (periods.max() + 1), *_BLOCKS_IN_PERIOD)
    fits = []
    for period in range(periods.max() + 1):
        rows = np.flatnonzero(periods == period)
        rows = rows[duration_us[rows] >= _LEAST_BLOCK_SHARE * np.median(duration_us[rows])]
        if len(rows) > n_blocks:
            rows = rows[np.unique((np.arange(n_blocks) * _GOLDEN % 1 * len(rows)).astype(int))]
        fits.append(fit(rows))
    return fits, period_of_month, in_month_us / in_month_us.sum()


def layer_summary(assumed: LayerShape, layer: SeasonLayer | None = None) -> dict[str, Any]:
    """`layer` in summary.json."""
    if not (layer and layer.measured):
        least, most = extreme_shapes(assumed.outer_scale_m)
        ends = {name: (value, getattr(least, name)) for name, value in vars(most).items()}
        return {"source": "assumed", **_lengths(assumed, ends)}
    weights = layer.shares * [fit.measured for fit in layer.fits]
    posterior = np.average([fit.posterior for fit in layer.fits], axis=0, weights=weights)
    by_period = [
        {
            "months": layer.months([period]),
            "source": "measured" if fit.measured else "assumed",
            **_lengths(fit.shape, _credible_ends(fit.posterior, layer.grid)),
            "over_assumed": math.exp(fit.log_over_assumed),
        }
        for period, fit in enumerate(layer.fits)
    ]
    return {
        "source": "measured",
        **_lengths(layer.shape, _credible_ends(posterior, layer.grid)),
        "over_assumed": math.exp(layer.mean("log_over_assumed")),
        "periods": by_period,
    }


_Ends = dict[str, tuple[float | None, float | None]]


def _credible_ends(posterior: Floats, grid: ShapeGrid) -> _Ends:
    """The grid's values just outside the central 95%; None where it has no more."""
    table = posterior.reshape(len(grid.thicknesses_m), -1)
    ends = {}
    for name, values, marginal in (
        ("thickness_m", grid.thicknesses_m, table.sum(axis=1)),
        ("outer_scale_m", grid.outer_scales_m, table.sum(axis=0)),
    ):
        low, high = np.searchsorted(np.cumsum(marginal), [0.025, 0.975])
        padded = [None, *values, None] if len(values) > 1 else [*values] * 3
        ends[name] = padded[low], padded[high + 2]
    return ends


def _lengths(shape: LayerShape, ends: _Ends) -> dict[str, Any]:
    lengths = {}
    for name, (low, high) in ends.items():
        value = getattr(shape, name)
        if value and low:
            low = min(low, value)
        lengths[name] = {"value": value, "low": low, "high": high and value and max(high, value)}
    return lengths


def layer_facts(layer: SeasonLayer | None) -> list[str]:
    """For the notes under Table 1."""
    if not (layer and layer.measured):
        return []
    return [
        f"its spectra give a layer {'typically ' * (len(layer.fits) > 1)}{layer.shape}, and so "
        f"{math.exp(layer.mean('log_over_assumed')):.2g} times the A of one {layer.grid.assumed}"
    ]


def layer_warnings(layer: SeasonLayer | None, *, wanted: bool, advice: str) -> Iterator[str]:
    """Of a season with spectra. `advice` names the settings that could spoil the fit."""
    if wanted and not (layer and all(fit.measured for fit in layer.fits)):
        when = _when(layer, [not fit.measured for fit in layer.fits]) if layer else ""
        yield (
            f"the spectra cannot tell the layer's shape{when}, so the assumed layer stands in, and "
            "the range spans the priors"
        )
    if not layer:
        return
    worst = [_worst_misfit(fit) for fit in layer.fits]
    if any(misfits := [abs(each) > math.log(_MISFIT_FACTOR) for each in worst]):
        fault = "no single layer fits" if layer.measured else "the assumed layer does not fit"
        factor = math.exp(max(worst, key=abs))
        yield (
            f"{fault}{_when(layer, misfits)}: in one octave the sky has {factor:.2g} times its "
            f"power, so trust only the range; see the figure of the layer, and check {advice}"
        )
    if not layer.measured:
        return
    if layer.wind_mps and abs(log_speed := layer.mean("log_speed")) > math.log(_WIND_FACTOR):
        yield (
            f"the spectra show a wind of about {layer.wind_mps * math.exp(log_speed):.2g} m/s, "
            f"where {layer.wind_mps:.3g} is given; the range allows for both"
        )
    elif (width := math.exp(layer.mean("margins").sum())) > _WIDE_RANGE:
        yield (
            f"the spectra leave A open by a factor of {width:.0f}, so it leans on the priors"
            + ("" if layer.wind_mps else "; wind_mps or soundings would narrow it")
        )


def _worst_misfit(fit: LayerFit) -> float:
    """The largest residual in ln P of an octave, among those that are no chance."""
    residuals, errors = fit.misfit
    return float(max(residuals[abs(residuals) > _MISFIT_SIGMAS * errors], key=abs, default=0))


def _when(layer: SeasonLayer, periods: list[bool]) -> str:
    months = layer.months(np.flatnonzero(periods).tolist())
    return "" if all(periods) else " in " + ", ".join(_MONTHS[month - 1] for month in months)

"""How far each tuned constant moves the published numbers, when it is halved and when doubled.

A constant is changed in its module's source. That module is run again, and so is each one that
imports it, so the change reaches imported names, default arguments, derived constants and caches.
"""

import ast
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy import constant_seasons
from benchmarks.accuracy.constant_seasons import Numbers
from wetsky.errors import NoUsableDataError
from wetsky.physics import layer

# The groups of seasons on which a module can act, by the start of its name. The first match counts.
ACTS_ON = {
    "kinds.phase.reduce.band_power": ["phase", "phase layer"],
    "kinds.phase.reduce.pooled_spectra": ["phase", "phase layer"],
    "kinds.phase.reduce": ["phase"],
    "kinds.phase.estimate.layer": ["phase layer"],
    "kinds.phase.estimate": ["phase"],
    "kinds.radiometer.reduce.cloud": ["radiometer", "cloud"],
    "kinds.radiometer.reduce": ["radiometer"],
    "kinds.radiometer.estimate.layer": ["radiometer", "radiometer layer"],
    "kinds.radiometer.estimate": ["radiometer"],
    "kinds.sweep.reduce": ["sweep files"],
    "kinds.sweep.estimate": ["sweep files", "sweep powers"],
    "kinds.sweep.heights": ["heights"],
    "kinds.base.layer": ["phase layer", "radiometer layer"],
    "stats.bootstrap": ["weather"],
    "stats.cadence": ["phase"],
    "stats.deconvolution": ["sweep powers"],
    "stats.layer_fit": ["phase layer", "radiometer layer"],
    "stats.layer_prior": ["phase layer", "radiometer layer", "sweep powers"],
    "stats.quartiles": ["weather", "radiometer", "sweep powers"],
    "stats.shrinkage": ["phase"],
    "stats.spectral_fit": ["phase layer", "radiometer layer"],
}
# The values to try where half and double make no sense.
TRIED = {
    "allan.MIN_LAGS": ["2", "4"],
    "band_power.FIRST_MODE": ["2", "4"],
    "band_power._RISE_RATIOS": ["(3.0, 5.8)", "(3.7, 7.1)"],
    "band_power._TOP_GROWTHS": ["(1.85, 4.55)", "(2.27, 5.57)"],
    "cadence._MOST": ["0.8", "0.95"],
    "cadence._REGULAR": ["1.3", "2.2"],
    "cadence._REGULAR_SHARE": ["0.4", "0.85"],
    "cadence._SAME_CADENCE": ["1.05", "1.2"],
    "cadence._STEADY_SHARE": ["0.6", "0.9"],
    "cloud._MIN_CONTRAST": ["1.25", "2.0"],
    "cloud._MISCALIBRATED_RATIO": ["1.5", "4.0"],
    "cuts.GAP_TICKS": ["1.25", "2.5"],
    "cuts._COARSE_SHARE": ["0.35", "0.85"],
    "cuts._SKY_SHARE": ["0.35", "0.85"],
    "detrending_loss._HALF_CYCLES": ["np.arange(1.1, 300)", "np.arange(4.4, 300)"],
    "layer_fit._UNSEEN_WINDS": ["np.log([1.2, 1 / 0.6]) / 2", "np.log([1.2, 1 / 0.6]) * 2"],
    "layer_prior._OUTER_SCALES_M": ["_OUTER_SCALES_M[2:]", "np.r_[110, 154, _OUTER_SCALES_M]"],
    "layer_prior._SPEED_SCATTERS": ["(0.05, 0.15)", "(0.15, 0.6)"],
    "layer_prior._THICKNESSES_M": [
        "_THICKNESSES_M[2:-2]",
        "np.r_[37, 52, _THICKNESSES_M, 2790, 3890]",
    ],
    "pattern_speed._LEAST_KEPT_POWER": ["0.35", "0.85"],
    "pooling._HALF_WIDTHS": ["(1, 2, 3)", "(1, 2, 3, 4, 6, 8, 12)"],
    # These turn 0.4 into 0.2 and 0.8.
    "segment_fit._LAG_CORRELATIONS": ["_LAG_CORRELATIONS**1.76", "_LAG_CORRELATIONS**0.24"],
    "series._SAME_CADENCE": ["1.1", "1.4"],
    "sky_variance._SAME_CADENCE": ["1.12", "2.5"],
    "stares._BRIGHTNESS_K": ["(0.0, 300.0)", "(0.0, 700.0)"],
    "stares._CHANNEL_SHARE": ["0.4", "0.9"],
    "wind_fit._AZIMUTH_ERRORS_DEG": ["np.linspace(-5, 5, 5)", "np.linspace(-20, 20, 5)"],
    "wind_fit._LAYERS": ["_LAYERS[::2]", "_LAYERS[1:]"],
    # A grid is only made finer, which shows whether it has converged.
    "deconvolution._EDGES": ["np.geomspace(0.02, 40, 104)"],
    "lag_model._ANY_WIND_ANGLES_DEG": ["(11.25, 33.75, 56.25, 78.75)"],
    "lag_model._CYCLES_PER_SAMPLE": ["np.geomspace(1e-7, 100, 16000)"],
    "layer_prior.LOG_SPEEDS": ["_STEP / 4 * np.arange(-20, 21)"],
    "water._WATER_GRID_MM": ["np.append(0.0, np.geomspace(0.02, MOST_WATER_MM, 118))"],
    "wind_fit._SPEEDS_MPS": ["np.geomspace(1, 70, 112)"],
}
# Facts of physics, arithmetic and layout, and thresholds that only bring a warning.
NOT_TUNED = set(
    """
    allan._BATCH bootstrap._YEAR_DAYS cadence._ROUNDINGS_US
    cadence._SECOND_US cloud._SURE_CONTRAST cuts.SIGMA_PER_MEDIAN cuts._GAUSSIAN_90
    day.LIGHT_UM_GHZ day._SEGMENTS_S debiased.LARGE_CORRECTION debiased._LARGE_SCATTER
    debiased._SIGMAS_BETWEEN_QUARTILES debiased._SOME_AMBIGUOUS debiased._UNCERTAIN_CORRECTION
    debiased._USUAL_WINDS_MPS fit._CORRECTIONS_APART fit._SIZEABLE_NOISE fit._SLEWS_LISTED
    layer._GOLDEN layer._MISFIT_FACTOR layer._MISFIT_SIGMAS layer._WIDE_RANGE layer._WIND_FACTOR
    layer_fit.GIVEN_WIND_MARGIN layer_fit.SIGMAS layer_fit.WIND_POWER layer_prior._STEP
    mains._STRONG_HARMONICS quartiles.QUARTILES satellite._CHUNK satellite._SIDEREAL_RATE
    shrinkage.TINY stretch._STEADY_HOURS water._CLOUD_K wind_fit.RANGE_CONFIDENCE
    """.split()  # noqa: SIM905
)
LEAST_CHANGE = 0.01


@dataclass(frozen=True)
class Constant:
    module: str
    name: str
    source: str  # of its value

    def __str__(self) -> str:
        return f"{self.module.rpartition('.')[2]}.{self.name}"

    def alternatives(self) -> list[str]:
        """The source of the values to try."""
        value = getattr(sys.modules[self.module], self.name)

        def times(each: Any, factor: float) -> Any:
            if isinstance(each, tuple):
                return tuple(times(part, factor) for part in each)
            return max(round(each * factor), 1) if isinstance(each, int) else each * factor

        return TRIED.get(str(self)) or [repr(times(value, factor)) for factor in (0.5, 2)]


@cache
def _source(module: str) -> str:
    return Path(sys.modules[module].__file__).read_text()


def _assignments(tree: ast.Module) -> Iterator[tuple[ast.Name, ast.expr]]:
    """Each name that a module sets, and its value, with `A, B = 1, 2` taken apart."""
    for statement in tree.body:
        if isinstance(statement, ast.Assign):
            target, value = statement.targets[0], statement.value
            if isinstance(target, ast.Tuple):
                yield from zip(target.elts, value.elts, strict=True)
            else:
                yield target, value


def _groups(module: str) -> list[str]:
    return next((to for start, to in ACTS_ON.items() if module.startswith(f"wetsky.{start}")), [])


def tuned_constants() -> Iterator[Constant]:
    for module in sorted(filter(_groups, sys.modules)):
        for name, value in _assignments(ast.parse(_source(module))):
            constant = Constant(module, name.id, ast.unparse(value))
            held = getattr(sys.modules[module], name.id)
            is_number = isinstance(held[0] if isinstance(held, tuple) else held, int | float)
            if str(constant) in TRIED or (is_number and str(constant) not in NOT_TUNED):
                yield constant


@cache
def _imports(module: str) -> set[str]:
    statements = [s for s in ast.parse(_source(module)).body if isinstance(s, ast.ImportFrom)]
    whole = {f"{each.module}.{alias.name}" for each in statements for alias in each.names}
    return whole | {each.module for each in statements}


@cache
def _code(module: str) -> Any:
    return compile(_source(module), sys.modules[module].__file__, "exec")


def _run_again(module: str, code: Any) -> None:
    """A module enters `sys.modules` for good after all that it imports, so that is the order."""
    exec(code, vars(sys.modules[module]))
    stale = {module}
    for name in list(sys.modules):
        ours = name.startswith(("wetsky.", "benchmarks.", "tests.")) and name != __name__
        if ours and getattr(sys.modules[name], "__file__", None) and _imports(name) & stale:
            exec(_code(name), vars(sys.modules[name]))
            stale.add(name)


@contextmanager
def changed(constant: Constant, source: str) -> Iterator[None]:
    """`source` may use the constant's own name, for its usual value."""
    lines = _source(constant.module).encode().splitlines(keepends=True)
    tree = ast.parse(b"".join(lines))
    (old,) = (value for name, value in _assignments(tree) if name.id == constant.name)
    before = b"".join(lines[: old.lineno - 1]) + lines[old.lineno - 1][: old.col_offset]
    after = lines[old.end_lineno - 1][old.end_col_offset :] + b"".join(lines[old.end_lineno :])
    _run_again(constant.module, before + source.encode() + after)
    try:
        yield
    finally:
        _run_again(constant.module, _code(constant.module))


@cache
def _data(group: str, name: str) -> Any:
    rng = np.random.default_rng(list(f"{group} {name}".encode()))
    return constant_seasons.SEASONS[group][name].simulate(rng)


def published(group: str, name: str) -> Numbers:
    return constant_seasons.SEASONS[group][name].publish(_data(group, name))


def largest_changes(old: Numbers, new: Numbers) -> dict[str, float]:
    """For each kind of number, the largest |new / old - 1|; infinite if one comes or goes."""
    changes = {}
    for kind in old.keys() | new.keys():
        before, after = (np.array(each.get(kind, []), float) for each in (old, new))
        if before.shape != after.shape or (np.isnan(before) != np.isnan(after)).any():
            changes[f"{kind} comes or goes"] = np.inf
        if before.shape == after.shape:
            both = (before > 0) & (after > 0)
            changes[kind] = np.abs(after[both] / before[both] - 1).max(initial=0)
    return changes


def effects(constant: Constant) -> dict[str, tuple[float, str]]:
    """For each kind of number, its largest change, and the season that showed it."""
    groups = _groups(constant.module)
    seasons = [(group, name) for group in groups for name in constant_seasons.SEASONS[group]]
    usual, found = [_usual(*season) for season in seasons], {}
    for source in constant.alternatives():
        with changed(constant, source):
            for season, old in zip(seasons, usual, strict=True):
                try:
                    changes = largest_changes(old, published(*season))
                except NoUsableDataError:
                    changes = {"season comes or goes": np.inf}
                for kind, change in changes.items():
                    found[kind] = max(found.get(kind, (0, "")), (change, season[1]))
    return found


_usual = cache(published)


def main() -> None:
    layer.sweep_coefficient = cache(layer.sweep_coefficient)  # most of a sweep season's time
    print(f"Changes of {LEAST_CHANGE:.0%} or more, each with the season that showed it.\n")
    print("| Constant | Value | Largest changes |\n|---|---|---|")
    for constant in list(tuned_constants()):
        ranked = sorted(effects(constant).items(), key=lambda item: item[1], reverse=True)
        words = [
            kind + (f" {change:.0%} ({season})" if change < np.inf else "")
            for kind, (change, season) in ranked
            if change >= LEAST_CHANGE
        ]
        name = f"{constant.module.removeprefix('wetsky.')}.{constant.name}"
        print(f"| {name} | {constant.source} | {', '.join(words)} |", flush=True)

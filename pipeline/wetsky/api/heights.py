"""Measure the height of the layer from sweep files."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from astropy.units import Quantity

from wetsky.api.calls import PathLike, as_path, warn
from wetsky.api.quantities import number
from wetsky.api.seasons import season_from_keys
from wetsky.api.series import as_time
from wetsky.clock import mjd_to_us
from wetsky.errors import UsageError
from wetsky.kinds.sweep.heights.stretch import read_stretch
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.physics.limits import require_range
from wetsky.report.text import counted
from wetsky.soundings.profile import Sounding

# Each column of the table of layers: the attribute behind it, its unit, and how it prints.
_COLUMNS = {
    "height": ("height_m", u.m, ".0f"),
    "error": ("error_m", u.m, ".0f"),
    "speed": ("speed_deg_s", u.deg / u.s, "+.3f"),
    "wind": ("wind_mps", u.m / u.s, ".1f"),
    "share": ("share", None, ".2f"),
}


@dataclass(frozen=True, repr=False)
class LayerHeights:
    """What `layer_height` finds.

    Attributes
    ----------
    layers : QTable
        Up to two rows, strongest first: the ``height`` and its ``error`` (m), the pattern's
        ``speed`` (deg/s), the ``wind`` along the sweep (m/s), and the ``share`` of the power.
    other_heights : list of Quantity, m
        For each layer, any further heights at which the sounding matches as well.
    reason : str or None
        Why a layer, or every layer, has no height.
    most_humid : Quantity, m, or None
        Where the sounding's relative humidity is greatest.
    launch : astropy.time.Time or None
        Of the sounding that was used.
    n_used : int
        How many files were used.
    rejected : dict
        The reason, by file.
    synthetic : bool
        Whether the data were simulated.

    Examples
    --------
    >>> print(wetsky.layer_height("night.h5", wind=16 * u.m / u.s))
    From 1 file of SYNTHETIC DATA
    height error ...
    """

    layers: QTable
    other_heights: list[Quantity]
    reason: str | None
    most_humid: Quantity | None
    launch: Time | None
    n_used: int
    rejected: dict[str, str]
    synthetic: bool

    def __repr__(self) -> str:
        lines = [f"From {counted(self.n_used, 'file')}{' of SYNTHETIC DATA' * self.synthetic}"]
        if len(self.layers):
            lines.append(str(self.layers))
        if self.reason:
            lines.append(f"No height{' for another layer' * bool(len(self.layers))}: {self.reason}")
        return "\n".join(lines)


def layer_height(
    paths: PathLike | Iterable[PathLike],
    *,
    wind: Quantity | None = None,
    sounding: PathLike | None = None,
    **keys: Any,
) -> LayerHeights:
    """The height of the layer, from how fast its pattern crosses the sweep (§3.5).

    This is what `wetsky altitude` finds.

    Parameters
    ----------
    paths : path, or several
        Sweep files that share one wind: about an hour of them.
    wind : Quantity, speed, optional
        Along the sweep.
    sounding : path, optional
        A file of radiosondes, in place of `wind`. The nearest launch is used.
    **keys
        A sweep season's keys. The ``instrument`` is "python-v" by default.

    Returns
    -------
    LayerHeights
        Up to two layers, with heights in m, or the reason for none. A rejected file or an
        ambiguous height draws a `WetskyWarning`.

    Examples
    --------
    >>> found = wetsky.layer_height("night.h5", wind=16 * u.m / u.s)
    >>> print(found.layers["height"][0].round(-2))
    500.0 m
    """
    season = season_from_keys(SweepSeason, keys, "python-v")
    several = isinstance(paths, Iterable) and not isinstance(paths, str | os.PathLike)
    files = [as_path("paths", path) for path in (paths if several else [paths])]  # type: ignore[union-attr, arg-type]
    if not files:
        raise UsageError("paths: give at least one sweep file")
    if sounding is not None and wind is None:
        stretch = read_stretch(files, season, as_path("sounding", sounding))
    elif wind is not None and sounding is None:
        speed_mps = abs(number("wind", wind, u.m / u.s))
        require_range("wind", speed_mps, 1e-3, 200, "m/s")
        stretch = read_stretch(files, season, speed_mps)
    else:
        raise UsageError("give either wind or sounding")

    found, layers = stretch.altitude(), QTable()
    for name, (attribute, unit, style) in _COLUMNS.items():
        values = np.array([getattr(layer, attribute) for layer in found.layers])
        layers[name] = values if unit is None else values * unit
        layers[name].info.format = style
    warn(stretch.warnings)
    warn(f"rejected {name}: {reason}" for name, reason in stretch.rejected.items())
    warn(
        f"the height of {layer.height_m:,.0f} m is ambiguous; see `other_heights`"
        for layer in found.layers
        if layer.other_heights_m
    )
    launch = stretch.wind if isinstance(stretch.wind, Sounding) else None
    return LayerHeights(
        layers=layers,
        other_heights=[layer.other_heights_m * u.m for layer in found.layers],
        reason=found.reason,
        most_humid=None if found.most_humid_m is None else found.most_humid_m * u.m,
        launch=None if launch is None else as_time(mjd_to_us(launch.time_mjd)),
        n_used=len(stretch.paths),
        rejected=stretch.rejected,
        synthetic=stretch.synthetic,
    )

"""Gauss-Legendre rules over panels, and a window that fades an oscillation into its mean."""

import numpy as np

from wetsky.arrays import Floats

# Eight points follow two cycles of a wave, or a power law over a factor of three, to 1e-5.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def gauss_panels(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights, with a row for each panel."""
    half = (ends - starts)[:, None] / 2
    return starts[:, None] + half * (_NODES + 1), half * _WEIGHTS


def gauss_rule(edges: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights from the first edge to the last."""
    nodes, weights = gauss_panels(edges[:-1], edges[1:])
    return nodes.ravel(), weights.ravel()


def tripling(first: float, last: float) -> Floats:
    """Panel edges for a power law."""
    return np.asarray(np.exp(np.arange(np.log(first), np.log(3 * last), np.log(3))))


def fade(fraction: Floats) -> Floats:
    """A smooth step from exactly 1, up to 0.4, to exactly 0 from 1 on."""
    rise = np.clip((1 - np.abs(fraction)) / 0.6, 0, 1)
    return np.asarray(rise * rise * rise * (10 + rise * (6 * rise - 15)))

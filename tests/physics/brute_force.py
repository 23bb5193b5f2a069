"""Eq. 6 by slow and plain routes that share nothing with the product's quadrature."""

import math

import numpy as np
from scipy import signal, special

from wetsky.physics import apertures, layer


def gauss(edges):
    nodes, weights = special.roots_legendre(10)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def chop_pattern(chop):
    """Even positions along x from 0, and a row of weights."""
    weights = np.diff(np.eye(chop.beams), chop.beams - 1, axis=0) / 2 ** (chop.beams - 1)
    return math.radians(chop.chop_deg) * np.arange(chop.beams), weights


def sweep_pattern(sweep, samples):
    """The same, with a row for each channel: remove the mean, taper, transform."""
    fraction = (np.arange(samples) + 0.5) / samples
    name = {"none": "boxcar"}.get(sweep.taper, sweep.taper)
    taper = signal.get_window(name, 2 * samples)[1::2]
    waves = np.exp(-2j * np.pi * np.outer(np.arange(1, sweep.channels + 1), fraction))
    weights = waves * taper / taper.sum()
    positions = math.radians(sweep.sweep_deg) * np.arange(samples) / samples
    return positions, weights - weights.mean(1, keepdims=True)


def beam_structure(beam_deg):
    """The structure function of α^-11/3 seen through a Gaussian beam."""
    a = (math.pi * math.radians(beam_deg)) ** 2 / math.log(4)
    scale = -2 * math.pi * math.gamma(-5 / 6) * a ** (5 / 6)
    return lambda x, y: scale * (special.hyp1f1(-5 / 6, 1, -(np.pi**2) * (x * x + y * y) / a) - 1)


def slab_structure(sky):
    """Of pencil beams, from the layer model that fits the sites."""
    shape = {"thickness_m": sky.thickness_m, "outer_scale_m": sky.outer_scale_m}

    def structure(x, y):
        along_m = y * sky.distance_m / math.tan(math.radians(sky.elevation_deg))
        across_m = np.hypot(x, y) * sky.distance_m
        per_a = layer.structure_function(
            across_m, along_m, elevation_deg=sky.elevation_deg, **shape
        )
        return per_a / sky.height_m ** (8 / 3)

    return structure


def on_the_sky(positions, weights, structure, drift, angle, panels=40):
    """Sum the structure function over every pair of positions and every pair of times."""
    lags = np.concatenate([-positions[:0:-1], positions])
    pairs = np.array([signal.correlate(row, row).real for row in weights])
    edges = np.union1d(np.geomspace(1e-6, 1, panels // 2), np.linspace(0, 1, panels))
    near = np.linspace(0, 1.5 * positions[-1] / drift, panels)
    times, dt = gauss(np.union1d(edges, near[near < 1]))
    table = [
        structure(lags + t * drift * math.cos(angle), t * drift * math.sin(angle)) for t in times
    ]
    return -pairs @ np.transpose(table) @ ((1 - times) * dt)


def on_a_grid(baseline, drift, angle):
    """Along the wind and across it, with every sidelobe of the time average resolved."""
    radius, centre = baseline.radius, baseline.centre * np.exp(-1j * angle)
    offsets = np.linspace(-radius, radius, 1201)
    across, weights = gauss(np.linspace(-radius, radius, 41))
    lobe = apertures.overlap(baseline.aperture, np.hypot(offsets[:, None], across) / radius) ** 2
    spectrum = np.abs(centre + offsets[:, None] + 1j * across) ** (-11 / 3) * lobe @ weights
    fine = np.linspace(-radius, radius, 20_001 + int(16 * radius * drift))
    strip = np.sinc(drift * (centre.real + fine)) ** 2
    return 2 * np.trapezoid(np.interp(fine, offsets, spectrum) * strip, fine)

import math

import numpy as np
import pytest
from scipy import signal

from wetsky.physics import apertures

FIGURE_4 = {
    "horn": (0.258, 0.053, -0.272, -1.028, -2.166),
    "gaussian": (0.499, 0.189, -0.177, -0.966, -2.116),
}


@pytest.mark.parametrize("aperture", FIGURE_4)
def test_reference_values_of_figure_4(aperture):
    found = [math.log10(apertures.strip_integral(aperture, gap)) for gap in (0, 0.1, 0.3, 1, 3)]
    assert found == pytest.approx(FIGURE_4[aperture], abs=0.002)


@pytest.mark.parametrize("aperture", FIGURE_4)
def test_overlap_is_the_correlation_of_two_sampled_fields(aperture):
    axis = np.linspace(-1, 1, 401)
    radius = np.hypot(axis, axis[:, None])
    field = apertures.FIELDS[aperture](radius) * (radius < 1)
    correlation = signal.fftconvolve(field, field)[400, 400:]
    found = apertures.overlap(aperture, np.linspace(0, 1, 401))
    assert found == pytest.approx(correlation / correlation[0], abs=1e-3)


def test_beam_widths_are_those_of_section_5():
    assert apertures.beam_width("horn") == pytest.approx(1.32, abs=0.005)
    assert apertures.beam_width("gaussian") == pytest.approx(1.15, abs=0.005)

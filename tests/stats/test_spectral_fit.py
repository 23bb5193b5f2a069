import numpy as np

from wetsky.stats.spectral_fit import LogSpectra, ModelSpectra, fit_spectra


def test_a_small_error_in_the_most_precise_bands_does_not_choose_the_model():
    variance = np.r_[np.full(8, 0.01), 1e-6, 1e-6]
    measured = np.r_[np.zeros(9), 0.05]  # the truth is flat, and the top band's gain is 5% off
    models = ModelSpectra(np.array([np.zeros(10), 0.05 * np.arange(10)]))
    spectra = LogSpectra(measured[None], variance[None], np.zeros((1, 0, 10)))
    assert fit_spectra(spectra, models).chi2.argmin() == 0

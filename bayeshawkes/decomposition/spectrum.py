"""From the covariance of counts to the kernel, by spectral factorization."""

from __future__ import annotations

import numpy as np
from scipy import fft

#: A stationary kernel has ``abs(1 - transform) < 2``, so its spectrum never falls below this.
SPECTRUM_FLOOR = 0.25
_PADDING = 32


def factorize(covariance: np.ndarray) -> np.ndarray:
    """Find the kernel's mass at each lag from the covariance of counts over their mean.

    The spectrum is ``1 / abs(1 - transform) ** 2``. Only the minimum-phase factor is causal, and
    its phase is the Hilbert transform of its log modulus. Keeping the causal half of the cepstrum
    applies that transform with the right sign under any Fourier convention.
    """
    grid = len(covariance)
    size = 2 * fft.next_fast_len(_PADDING * grid // 2)
    spectrum = np.maximum(fft.hfft(covariance, size)[: size // 2 + 1], SPECTRUM_FLOOR)
    cepstrum = fft.irfft(np.log(spectrum), size)[: size // 2 + 1]
    cepstrum[[0, -1]] /= 2
    return fft.irfft(-np.expm1(-fft.rfft(cepstrum, size)), size)[:grid]

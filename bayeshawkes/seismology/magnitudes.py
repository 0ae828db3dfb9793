"""Magnitudes as catalogs give them: their range and their rounding."""

import math

import numpy as np

from ..errors import InputError, require_number

LN10 = math.log(10)
#: The range of any magnitude scale, from the laboratory up.
LEAST, GREATEST = -10.0, 11.0
#: The b-values of real catalogs lie well inside this range.
USUAL_B = 0.4, 2.5
#: The steps to which catalogs round magnitudes.
_STEPS = 0.5, 0.25, 0.2, 0.1, 0.05, 0.01, 0.001
#: Magnitudes this close are equal: some have passed through single precision.
SLACK = 1e-5


def binned(magnitudes: np.ndarray, step: float | None = None) -> tuple[float, float, np.ndarray]:
    """The lowest magnitude, the step of rounding, and each one's excess in whole steps."""
    levels, counts = np.unique(magnitudes, return_counts=True)
    usual = levels[counts.argmax()]

    def fits(step: float) -> bool:
        # A large catalog may have a few magnitudes from an agency that rounds more finely.
        apart = (levels - usual) / step
        share = counts[abs(apart - np.round(apart)) * step < SLACK].sum() / len(magnitudes)
        return share >= (0.9 if len(magnitudes) >= 50 else 1)

    if step is None:
        step = next(filter(fits, _STEPS), 0.0)
    elif (step := require_number("magnitude_step", step, zero=True)) > 1 or 0 < step < 1e-3:
        raise InputError(f"magnitude_step must be 0, or from 0.001 to 1, not {step:g}")
    if not step:
        return float(levels[0]), 0.0, magnitudes - levels[0]
    lowest = levels[0]
    if fits(step):
        lowest = usual - math.floor((usual - lowest + SLACK) / step) * step
    steps = np.maximum(np.floor((magnitudes - lowest + SLACK) / step), 0)
    return round(float(lowest), 5), step, steps * step

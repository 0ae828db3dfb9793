"""Magnitudes as catalogs give them: their range, their rounding and their b-value."""

import math

import numpy as np
from scipy import special

from ..effects import all_marks
from ..errors import InputError, require_number
from ..events import Events

LN10 = math.log(10)
#: The range of any magnitude scale, from the laboratory up.
LEAST, GREATEST = -10.0, 11.0
#: The b-values of real catalogs lie well inside this range.
USUAL_B = 0.4, 2.5
#: The prior of b is a gamma law with a mean of 1, and counts for so many events: its sd is 0.2.
B_PRIOR = 25
#: By how much a magnitude must exceed the one before to count as a rise.
_CLEARLY = 0.2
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


def rises(events: Events, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each magnitude that is clearly above the one before, and the least that would be.

    Whatever the threshold was, it let the earlier one through. So these magnitudes follow the
    Gutenberg-Richter law from their limits up, even in an incomplete catalog (van der Elst, 2021).
    """
    pairs = [(np.asarray(own.marks)[1:], np.asarray(own.marks)[:-1]) for own in events.sequences]
    later, earlier = np.hstack(pairs)
    limits = earlier + (math.ceil(_CLEARLY / step - SLACK) * step if step else _CLEARLY)
    return later[kept := later >= limits - SLACK], limits[kept]


def b_positive(events: Events) -> float:
    """Return the posterior mean of the b-value, from the `rises`."""
    magnitudes, values = np.asarray(all_marks(events)), np.geomspace(0.1, 5, 400)
    step = binned(magnitudes)[1]
    logs = b_log_likelihood(values, *rises(events, step), step, magnitudes.max() + _CLEARLY)
    return float(values @ special.softmax(logs + b_log_prior(values)))


def b_log_likelihood(
    b: np.ndarray, magnitudes: np.ndarray, limits: np.ndarray, step: float, maximum: float
) -> np.ndarray:
    """Return for each b that of some magnitudes, each between its own limit and the maximum."""
    excess, rate = magnitudes - limits, LN10 * b
    excess = np.floor((excess + SLACK) / step) * step if step else excess
    spans, counts = np.unique(np.maximum((maximum - limits).round(2), 0.01), return_counts=True)
    totals = (total(rate, span, step) for span in spans)
    return -rate * excess.sum() - sum(map(np.multiply, counts, map(np.log, totals)))


def b_log_prior(b: np.ndarray) -> np.ndarray:
    """Return the log prior density of log b, up to a constant."""
    return B_PRIOR * (np.log(b) - b)


def unrounded(span: float, step: float) -> float:
    """Return the range that magnitudes had before they were rounded."""
    return (math.floor((span + SLACK) / step) + 1) * step if step else span


def total(rate: np.ndarray, span: float, step: float) -> np.ndarray:
    """Return the sum, or the integral, of exp(-rate * excess) over a span, times the step."""
    width = unrounded(span, step)
    return width * special.exprel(-rate * width) / special.exprel(-rate * step)

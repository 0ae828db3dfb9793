"""Whether a catalog lacks small earthquakes, and from which magnitude it does not."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..aliases import Value
from ..effects import all_marks
from ..events import Events
from ..events.messages import printable
from ..notices import Notice
from ..reading.columns import names_magnitudes
from .magnitudes import GREATEST, LEAST, LN10, SLACK, USUAL_B, binned

#: The fewest events that give a b-value here.
_FEWEST = 30
#: Standard errors, and the share, by which the b-value must rise for a catalog to be doubted.
_ALARM, _RISE = 3.0, 0.08
#: Standard errors within which it must stay above the cut that is then advised.
_CALM = 2.0


@dataclass(frozen=True)
class Completeness:
    """The catalog's smallest magnitude and that from which it looks complete, with their b."""

    smallest: float
    cut: float
    b_of_all: float
    b_from_cut: float
    #: The number of events from the cut up.
    count: int
    #: Whether those fall off as magnitudes do.
    usual: bool


def completeness(magnitudes: np.ndarray) -> Completeness:
    """Find the lowest cut above which the b-value stops rising over the next half a unit.

    The estimates above two cuts share their events, so the variance of their difference is the
    difference of their variances. They allow for an upper limit, which would also make b rise.
    """
    smallest, step, excess = binned(magnitudes)
    values, stride = np.sort(smallest + excess), max(step, 0.1)
    # Round numbers are easier to quote, where the catalog's own steps allow them.
    first = smallest if step >= 0.1 else math.floor((smallest + SLACK) / stride) * stride
    cuts = np.r_[smallest, np.arange(first + stride, values[-1] + SLACK / 2, stride)]
    starts = values.searchsorted(cuts - SLACK)
    # Skip empty stretches, such as that above a value that stands for "not known".
    filled = np.diff(starts, append=len(values)) > 0
    cuts, starts = cuts[filled], starts[filled]
    counts = len(values) - starts
    means = np.maximum(np.cumsum(values[::-1])[::-1][starts] / counts - cuts, 1e-9)
    b = (np.log1p(step / means) / step if step else 1 / means) / LN10

    widths = np.maximum(values[-1] - cuts, 1e-3) + step
    rates = _fitted_rates(means, widths, step)

    def rises(index: int, errors: float) -> bool:
        both = np.arange(index, min(index + 1 + max(round(0.5 / stride), 1), len(cuts)))
        both = both[(counts[both] >= _FEWEST) & (cuts[both] < values[-1] - SLACK)]
        rate = max(abs(rates[index]), 0.01)
        variances = 1 / (counts[both] * (_variance(rate, widths[both]) - _variance(rate, step)))
        noise = errors * np.sqrt(np.maximum(variances - variances[:1], 0))
        return bool(np.any(rates[both] - rates[index] > np.maximum(noise, _RISE * rate)))

    at = next(i for i in range(len(cuts)) if not rises(i, _CALM)) if rises(0, _ALARM) else 0
    cut = round(float(cuts[at]), 5) if at else smallest
    usual = bool(USUAL_B[0] < rates[at] / LN10 < USUAL_B[1])
    return Completeness(smallest, cut, b[0], b[at], int(counts[at]), usual)


def _mean(rate: Value, width: Value) -> Value:
    """That of an exponential cut off at `width`. Rounding down takes away that of one step."""
    return (1 - 1 / special.exprel(rate * width)) / rate


def _variance(rate: Value, width: Value) -> Value:
    return (1 - np.exp(-rate * width) / special.exprel(-rate * width) ** 2) / rate**2


def _fitted_rates(means: np.ndarray, widths: np.ndarray, step: float) -> np.ndarray:
    """The likeliest b ln 10 for magnitudes that end at the largest seen, found by bisection."""
    low, high = np.full(len(means), -20.0), np.full(len(means), 29.0)
    for _ in range(20):
        rates = (low + high) / 2
        steeper = _mean(rates, widths) - _mean(rates, step) > means
        low, high = np.where(steeper, rates, low), np.where(steeper, high, rates)
    return (low + high) / 2


def has_magnitudes(events: Events) -> bool:
    """Whether the marks are named as magnitudes, lie in their range and fall off as they do."""
    marks = all_marks(events)
    if marks is None or not names_magnitudes(str(events.source.get("mark"))):
        return False
    if not LEAST <= marks.min() < marks.max() < GREATEST:
        return False
    return completeness(marks).usual


def incompleteness(events: Events, declared: bool = False) -> list[Notice]:
    """The warning, if one is due. Unless they are `declared` magnitudes, the marks must seem so."""
    marks = all_marks(events)
    if marks is None or not (declared or has_magnitudes(events)):
        return []
    if (found := completeness(marks)).cut == found.smallest:
        return []
    column = events.source.get("mark")
    how = f' (--where "{printable(column)} >= {found.cut:g}")' if column else ""
    return [
        Notice(
            "incomplete_catalog",
            f"the catalog looks incomplete below magnitude {found.cut:g}: the b-value is "
            f"{found.b_of_all:.2f} from {found.smallest:g} up, but {found.b_from_cut:.2f} from "
            f"{found.cut:g} up. The missing events bias the fit and its forecasts; refit on the "
            f"{found.count:,} events of {found.cut:g} or more{how}",
            complete_from=float(found.cut),
        )
    ]

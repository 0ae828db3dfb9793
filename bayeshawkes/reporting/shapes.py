"""A kernel's shape in words, read from its values."""

import numpy as np

from ..kernels import Product
from ..phrases import cell_width, duration
from ..prediction.time_scales import lag_grid, power_law_range


def describe_term(term: Product, longest: float, unit: str | None, cell: float) -> str:
    """What a term does after an event, as a predicate such as "starts at once and ...".

    Nothing is said of lags shorter than a `cell`, which counts cannot show.
    """
    if cell and np.median(term.integral(cell) / term.integral(longest)) > 0.8:
        return "is too quick for the record to show its shape"
    lags = np.unique(np.maximum(lag_grid(term, longest), cell))
    values = np.median(term(lags[:, None]), axis=1)
    at_once = f"starts within {cell_width(cell, unit)}" if cell else "starts at once"
    top = int(values.argmax())
    rises = values[top] > 1.5 * values[0]
    opening = f"rises for about {duration(lags[top], unit)}" if rises else at_once
    if term.onset() is not None:
        delay = float(np.median(term.onset()))
        rises = rises and lags[top] > 1.2 * delay
        opening = f"begins after a delay of {duration(delay, unit)}"
        opening += f", rises until about {duration(lags[top], unit)}" * bool(rises)
    if law := power_law_range(term, longest):
        _, last, exponent = law
        reach = "the length of the record" if last > longest / 2 else duration(last, unit)
        return (
            f"{opening} and then decays slowly, as a power law with an exponent of "
            f"{exponent:.2f}, out to about {reach}"
        )
    fallen = top + np.flatnonzero(values[top:] < values[top] / 2)
    if not len(fallen):
        return f"{opening} and hardly fades within the record"
    half = lags[fallen[0]]
    cutoff = np.inf if term.cutoff() is None else float(np.median(term.cutoff()))
    if half > 0.9 * cutoff:
        span = "for" if term.onset() is None else "until"
        return f"{opening}, holds {span} about {duration(cutoff, unit)} and then stops"
    ends = cutoff < min(longest, 5 * half)
    if rises and ends:
        return f"{opening} and is over by about {duration(cutoff, unit)}: a delayed response"
    stop = f", and stops at about {duration(cutoff, unit)}" if ends else ""
    return f"{opening} and falls to half of its peak by about {duration(half, unit)}{stop}"

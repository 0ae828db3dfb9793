"""Direct connections between types, such as synapses, from their cross-correlograms.

Input that two neurons share makes a hump in their correlogram, and that makes each predict the
other. A synapse adds a narrow peak or trough just after lag zero. So each correlogram is modelled
as a smooth curve plus a response in each direction, as in GLMCC (Kobayashi and others, 2019).

The counts are taken to Anscombe's scale, where their noise is about standard normal. The model is
then linear and Gaussian, and the evidence of each pair of responses has a closed form.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from ..aliases import Json, Span
from ..errors import InputError, require_number
from ..events import Events, as_typed
from ..events.target_type import type_counts
from ..progress import count_work, shows_progress

#: In units of the longest delay: the width of a bin, and how far the correlogram reaches.
_BIN, _WINDOW = 0.05, 5.0
#: In the same units: the delays of a response, the times that it may take to rise to its peak, and
#: the time constant of one that begins at its peak.
_DELAYS, _RISES, _DECAY = np.arange(10) / 10, (0.05, 0.1, 0.2), 0.3
#: The standard deviations of a response that is a bell around its delay.
_SPREADS = 0.05, 0.15
#: A real response departs from its shape by about this share of its height, up to this lag.
_DEPARTURE, _LAST = 0.25, 1.5
#: The standard deviations that the smooth curve may have, and the lengths over which it varies.
_HEIGHTS, _LENGTHS = (0.1, 0.5, 2.5, 12.5), (1.5, 4.0)
#: A parent that both types share makes a peak around lag zero, of one of these widths.
_CENTRAL_WIDTHS = (0.2, 0.4, 0.8)
#: The most types, and the most pairs of events within the window.
_MAX_TYPES, _MAX_PAIRS = 500, 1_000_000_000


@shows_progress("Weighing the pairs")
def connections(
    events: Events, within: Span, *, link_probability: float | None = None
) -> pd.DataFrame:
    """Find the types that act on each other directly and quickly, as neurons do by a synapse.

    Unlike a link of `search_network`, a connection must stand out from whatever is slower, so a
    hidden input that types share does not make one.

    Parameters
    ----------
    events : Events
        With up to 500 types.
    within : number, timedelta or str
        The longest delay of a connection, such as "10ms" for synapses. The events alone cannot
        tell a slower one from a shared input that reaches one type before the other.
    link_probability : float, optional
        That of a connection before the data, as in `search_network`. Both signs are equally likely.

    Returns
    -------
    pandas.DataFrame
        A row for each ``source`` and other ``target``, with the probability that the source
        ``excites`` the target and that it ``inhibits`` it. Where a connection is more probable
        than not, it has a mean ``lag``, and its ``transmission`` is the number of the target's
        events that one of the source adds; that is negative if it inhibits.
    """
    events = as_typed(events)
    within, names = require_number("within", events.to_span(within)), events.type_names
    if not 1 < len(names) <= _MAX_TYPES:
        raise InputError(f"connections need 2 to {_MAX_TYPES} types, and there are {len(names):,}")
    width, cell = _BIN * within, events.resolution
    if cell > 4 * width:
        raise InputError(
            f"the times are rounded to {cell:g}, which hides the shape of anything within "
            f"{within:g}; within must be at least five times their resolution"
        )
    width = max(round(width / cell), 1) * cell if cell else width
    counts = correlograms(events, width, round(_WINDOW * within / width))
    middles = (width * (np.arange(counts.shape[2]) + 0.5) + cell / 2) / within
    chance = prior_chance(events, link_probability)
    model = cache(partial(_Model, np.r_[-middles[::-1], middles], chance))
    rows, totals = {}, type_counts(events)
    for first, second in combinations(range(len(names)), 2):
        forward, backward = _weigh(np.r_[counts[second, first, ::-1], counts[first, second]], model)
        rows[first, second], rows[second, first] = forward, backward
        count_work(2, "pairs")
    table = pd.DataFrame([rows[pair] for pair in sorted(rows)])
    sources, targets = np.array(sorted(rows)).T
    table = table.assign(lag=table.lag * within, transmission=table.transmission / totals[sources])
    table.loc[table.excites + table.inhibits <= 0.5, ["lag", "transmission"]] = np.nan
    labels = pd.DataFrame({"source": np.take(names, sources), "target": np.take(names, targets)})
    return labels.join(table.drop(columns="height"))


def prior_chance(events: Events, given: float | None) -> float:
    """Return the prior probability of a link. The default expects two into each of many types."""
    if given is not None and not require_number("link_probability", given) < 1:
        raise InputError(f"link_probability must lie between 0 and 1, not {given}")
    return float(given or min(2 / len(events.type_names), 0.2))


def correlograms(events: Events, width: float, bins: int) -> np.ndarray:
    """Count the pairs of events by the earlier one's type, the later one's, and their lag.

    The bins are (0, width], (width, 2 width] and so on, so simultaneous events are left out.
    """
    counts = np.zeros((len(events.type_names), len(events.type_names), bins))
    cell = events.resolution
    reaches = [x.times.searchsorted(x.times + (bins + 1) * width) for x in events.sequences]
    if (pairs := sum((own - np.arange(len(own))).sum() for own in reaches)) > _MAX_PAIRS:
        raise InputError(f"{pairs:,} pairs of events are that close; shorten within")
    for sequence, reach in zip(events.sequences, reaches, strict=True):
        times, types, sizes = sequence.times, np.asarray(sequence.types), sequence.row_counts
        earlier, step = np.arange(len(times)), 1
        while len(earlier := earlier[earlier + step < reach[earlier]]):
            later = earlier + step
            lags = times[later] - times[earlier]
            lags = np.rint(lags / cell) * cell if cell else lags
            place = np.ceil(lags / width - 1e-6).astype(int) - 1
            pair_counts = sizes[earlier] * sizes[later] * ((place >= 0) & (place < bins))
            np.add.at(counts, (types[earlier], types[later], place % bins), pair_counts)
            step += 1
    return counts


def _weigh(counts: np.ndarray, model: Callable[[float, float], _Model]) -> tuple[Json, Json]:
    """Return the verdicts on the responses at positive lags and at negative ones.

    A high response has no exact shape, and what is left of it could pass for one on the other side.
    So each side is weighed again, with room for the other's response to depart from its shape.
    """
    verdicts = model(0.0, 0.0).weigh(counts)
    sizes = [_DEPARTURE * abs(x["height"]) * (x["excites"] + x["inhibits"]) for x in verdicts]
    # Powers of two let the pairs share a few models.
    forward, backward = (2.0 ** round(np.log2(size)) if size > 0.5 else 0.0 for size in sizes)
    return (
        (model(0.0, backward).weigh(counts) if backward else verdicts)[0],
        (model(forward, 0.0).weigh(counts) if forward else verdicts)[1],
    )


class _Model:
    """For correlograms at some `lags`, which are in units of the longest delay.

    `forward` and `backward` are the standard deviations by which the responses may depart from
    their shapes.
    """

    def __init__(self, lags: np.ndarray, chance: float, forward: float, backward: float) -> None:
        self.lags, families = lags, _responses(lags)
        #: By response and lag, beginning with no response.
        self.forward = np.vstack([0 * lags, *families])
        self.backward = self.forward[:, ::-1]
        shares = [1 / (len(families) * len(family)) for family in families for _ in family]
        priors = np.log(np.r_[1 - chance, chance * np.array(shares)])
        departures = np.where(lags > 0, forward, backward) * (abs(lags) < _LAST)
        #: The covariances that the curve beneath the responses may have.
        self.curves = np.array(_curves(lags))
        covariances = self.curves + np.diag(1 + departures**2)
        self.precisions = np.linalg.inv(covariances)
        sizes = np.linalg.slogdet(covariances)[1][:, None, None]
        self.log_priors = priors[:, None] + priors - sizes / 2
        #: By curve, the products of the responses under its precision: across and within each side.
        self.crossed = self.forward @ self.precisions @ self.backward.T
        self.squares = [
            ((x @ self.precisions) * x).sum(axis=2) for x in (self.forward, self.backward)
        ]

    def weigh(self, counts: np.ndarray) -> tuple[Json, Json]:
        """Return the verdict on each side, from the posterior over curves and responses."""
        roots = 2 * np.sqrt(counts + 3 / 8)
        noise = _noise(np.diff(roots)[abs(self.lags[1:]) > _LAST])
        centred = (roots - roots.mean()) / noise
        whitened = self.precisions @ centred
        # A priori, a response changes the logarithm of the rate by a standard normal amount.
        ridge = noise**2 / (counts[abs(self.lags) < 1].mean() + 3 / 8)
        scores = (whitened @ self.forward.T)[:, :, None], (whitened @ self.backward.T)[:, None]
        own = self.squares[0][:, :, None] + ridge, self.squares[1][:, None] + ridge
        determinant = own[0] * own[1] - self.crossed**2
        heights = [
            (own[1 - side] * scores[side] - self.crossed * scores[1 - side]) / determinant
            for side in (0, 1)
        ]
        explained = heights[0] * scores[0] + heights[1] * scores[1]
        misfit = (whitened @ centred)[:, None, None] - explained + np.log(determinant)
        posterior = softmax(self.log_priors - misfit / 2)

        def verdict(side: int) -> Json:
            present = posterior * (np.indices(posterior.shape, sparse=True)[1 + side] > 0)
            rises = ndtr(heights[side] / np.sqrt(own[1 - side] / determinant))
            best = curve, forward, backward = np.unravel_index(present.argmax(), present.shape)
            shapes = self.forward[forward], self.backward[backward]
            rest = centred - heights[0][best] * shapes[0] - heights[1][best] * shapes[1]
            beneath = roots.mean() + noise * self.curves[curve] @ self.precisions[curve] @ rest
            excess = counts - (beneath**2 / 4 - 1 / 8)
            weights = shapes[side] * np.maximum(excess * np.sign(heights[side][best]), 1e-9)
            return {
                "excites": np.sum(present * rises),
                "inhibits": np.sum(present * (1 - rises)),
                "lag": abs(self.lags @ weights) / max(weights.sum(), 1e-300),
                "transmission": excess[shapes[side] > 0.02].sum(),
                "height": heights[side][best],
            }

        return verdict(0), verdict(1)


def _noise(steps: np.ndarray) -> float:
    """Return 1, unless the `steps` from bin to bin are clearly larger than Poisson counts make.

    They are where events come in batches, or on a clock whose ticks fall unevenly among the bins.
    """
    variance = np.mean(steps**2) / 2
    return float(np.sqrt(variance)) if variance > 1 + 4 / np.sqrt(len(steps)) else 1.0


def _responses(lags: np.ndarray) -> list[list[np.ndarray]]:
    """Return four equally probable families of shapes for a response, each with a peak of 1."""
    since = [np.maximum(lags - delay, 0) / rise for delay, rise in product(_DELAYS, _RISES)]
    alpha_functions = [x * np.exp(1 - x) for x in since]
    decays = [(lags > delay) * np.exp(-abs(lags - delay) / _DECAY) for delay in _DELAYS]
    bells = [
        (lags > 0) * np.exp(-(((lags - delay) / spread) ** 2) / 2)
        for delay, spread in product(_DELAYS[1:], _SPREADS)
    ]
    steps = [1.0 * ((lags > 0) & (lags < end)) for end in _DELAYS[1:]]
    return [alpha_functions, decays, bells, steps]


def _curves(lags: np.ndarray) -> list[np.ndarray]:
    """Return the covariances of a level, a smooth curve and perhaps a central peak."""
    distances = abs(lags[:, None] - lags)
    peaks = [0 * lags, *(np.exp(-((lags / width) ** 2) / 2) for width in _CENTRAL_WIDTHS)]
    found = []
    for height, length, peak in product(_HEIGHTS, _LENGTHS, peaks):
        scaled = np.sqrt(3) * distances / length  # Matérn's covariance of order 3/2
        curve = height**2 * (1 + scaled) * np.exp(-scaled)
        found.append(100 + curve + 9 * np.outer(peak, peak))
    return found

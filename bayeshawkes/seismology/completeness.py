"""Estimate from a catalog's magnitudes when it lacks small earthquakes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..effects import all_marks
from ..effects.detection import ROLL_OFF, Detection, LargeEvents
from ..events import Events
from ..reading.columns import names_magnitudes
from .magnitudes import GREATEST, LEAST, LN10, USUAL_B, b_positive, binned

#: The log likelihood that a threshold, or its rise after earthquakes, must gain. A change of era
#: must also gain the logarithm of the number of events, since it could have come after any.
_GAIN = 5.0
#: The least difference of thresholds that counts. Less may be a change of the b-value.
_LEAST_CHANGE = 0.15
#: The thresholds that are tried, above the catalog's lower limit.
_GRID = np.arange(0, 5, 0.025)
#: An era begins and ends at one of at most so many places, and holds at least so many events.
_PLACES, _FEWEST = 4000, 50


def has_magnitudes(events: Events) -> bool:
    """Return whether the marks have the name of magnitudes, their range and their fall."""
    marks = all_marks(events)
    if marks is None or not names_magnitudes(str(events.source.get("mark"))) or not len(marks):
        return False
    if not LEAST <= marks.min() < marks.max() < GREATEST:
        return False
    return USUAL_B[0] < b_positive(events) < USUAL_B[1]


def estimate_detection(events: Events) -> Detection:
    """Fit the threshold of detection to the magnitudes, by maximum likelihood.

    A level for each era, and the rise after large earthquakes, are kept only where they gain.
    """
    smallest, step, _ = binned(np.asarray(all_marks(events)))
    beta = LN10 * float(np.clip(b_positive(events), *USUAL_B))
    limit = smallest - step / 2
    magnitudes = _Magnitudes(events, Detection(limit, beta, (), (limit,)), step)
    fits = []
    # In a short record either part can pass for the other, so each has a turn at going first.
    for found in magnitudes.complete, magnitudes.with_eras(magnitudes.complete, most=1):
        for _ in range(2):
            found = magnitudes.with_eras(magnitudes.with_offset(found))
        fits.append(magnitudes.with_offset(found))
    return max(fits, key=magnitudes.merit)


def settled_magnitudes(events: Events, detection: Detection) -> np.ndarray:
    """Return the magnitudes of the latest era, apart from those just after large earthquakes."""
    found = []
    for own in events.sequences:
        latest = own.times > max(detection.changes, default=-np.inf)
        calm = detection.threshold(own.times, own) <= detection.thresholds[-1]
        found.append(np.asarray(own.marks)[latest & calm])
    return (marks := np.concatenate(found))[~np.isnan(marks)]


class _Magnitudes:
    """The known magnitudes of all the sequences in order of time, and their likelihood."""

    def __init__(self, events: Events, complete: Detection, step: float) -> None:
        self.complete, columns = complete, []
        for own in events.sequences:
            decays, ceilings = LargeEvents(own, complete.smallest).decays(own.times)
            if events.binned:  # counts do not say how soon after a large earthquake another came
                ceilings[:] = -np.inf
            columns.append(np.array([own.times, own.marks, decays, ceilings]))
        table = np.hstack(columns)
        table = table[:, ~np.isnan(table[1])]
        self.times, self.values, self.decays, self.ceilings = table[
            :, table[0].argsort(kind="stable")
        ]
        # Rounded magnitudes are spread over their steps as the law has them, by an even sequence.
        shares = np.arange(len(self.values)) * (5**0.5 - 1) / 2 % 1
        self.values -= step / 2 + np.log1p(shares * np.expm1(-complete.beta * step)) / complete.beta

    def log_likelihood(self, magnitudes: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        """Return that of some magnitudes under their thresholds, against a complete catalog."""
        missed = ROLL_OFF * np.maximum(thresholds - magnitudes, 0)
        return -missed - np.log(self.complete.share(thresholds))

    def merit(self, detection: Detection) -> float:
        """Return the log likelihood of all the magnitudes, less what each part had to gain."""
        thresholds = np.maximum(detection.of_eras(self.times), self._raised(detection))
        parts = np.sum(np.greater(detection.thresholds, detection.smallest)) + (
            detection.offset is not None
        )
        return float(self.log_likelihood(self.values, thresholds).sum() - _GAIN * parts)

    def _raised(self, detection: Detection) -> np.ndarray:
        """Return the threshold that large earthquakes leave at each event."""
        offset = np.inf if detection.offset is None else detection.offset
        return np.minimum(self.decays - offset, self.ceilings)

    def with_offset(self, detection: Detection) -> Detection:
        """Fit how far large earthquakes raise the threshold."""
        usual = detection.of_eras(self.times)
        rows = np.flatnonzero(self.ceilings > usual)
        if not len(rows):
            return replace(detection, offset=None)
        values, usual, decays = self.values[rows], usual[rows], self.decays[rows]
        offsets = np.arange((decays - usual).min(), (decays - usual).max() + 0.05, 0.05)
        totals = np.array(
            [
                self.log_likelihood(values, np.clip(decays - x, usual, self.ceilings[rows])).sum()
                for x in offsets
            ]
        )
        gain = totals.max() - self.log_likelihood(values, usual).sum()
        return replace(detection, offset=float(offsets[totals.argmax()]) if gain > _GAIN else None)

    def with_eras(self, detection: Detection, most: int = 50) -> Detection:
        """Fit up to so many eras, by binary segmentation of the events that no earthquake hid."""
        calm = self._raised(detection) <= detection.of_eras(self.times)
        if calm.sum() < _FEWEST:
            return replace(self.complete, offset=detection.offset)
        times, (levels, level) = (
            self.times[calm],
            np.unique(self.values[calm].round(2), return_inverse=True),
        )
        block = np.arange(len(times)) // math.ceil(len(times) / _PLACES)
        counts = np.zeros((block[-1] + 2, len(levels)))
        np.add.at(counts, (block + 1, level), 1)
        grid = self.complete.smallest + _GRID
        # By the end of each block: the events so far, and their log likelihood by threshold.
        so_far = counts.sum(axis=1).cumsum().astype(int)
        totals = (counts @ self.log_likelihood(levels[:, None], grid)).cumsum(axis=0)

        def best(first: int, stop: int) -> float:
            gains = totals[stop] - totals[first]
            is_raised = gains.max() > _GAIN and _GRID[gains.argmax()] >= _LEAST_CHANGE
            return float(grid[gains.argmax() if is_raised else 0])

        limits, waiting = [0, len(totals) - 1], [(0, len(totals) - 1)]
        while waiting and len(limits) <= most:
            first, stop = waiting.pop(0)
            sizes = so_far[first:stop] - so_far[first]
            cuts = first + np.flatnonzero(
                np.minimum(sizes, so_far[stop] - so_far[first] - sizes) >= _FEWEST
            )
            if not len(cuts):
                continue
            gains = (totals[cuts] - totals[first]).max(axis=1) + (totals[stop] - totals[cuts]).max(
                axis=1
            )
            cut, gain = cuts[gains.argmax()], gains.max() - (totals[stop] - totals[first]).max()
            change = abs(best(first, cut) - best(cut, stop))
            if gain > _GAIN + math.log(len(times)) and change >= _LEAST_CHANGE:
                limits, waiting = sorted([*limits, cut]), [*waiting, (first, cut), (cut, stop)]
        changes = [float(times[so_far[x] - 1 : so_far[x] + 1].mean()) for x in limits[1:-1]]
        thresholds = map(best, limits, limits[1:])
        return replace(detection, changes=tuple(changes), thresholds=tuple(thresholds))

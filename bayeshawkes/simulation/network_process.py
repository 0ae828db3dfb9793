"""Several types of event with fixed parameters, simulated exactly, in order of time.

Each type runs at its gap factor's highest level, and a proposal is kept with the chance that its
gap gives. A family, which is a mark and its children's lags and types, is drawn beforehand for each
event kept.
"""

from __future__ import annotations

import heapq
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..compiling import compiled
from ..effects import Effects, Intensity
from ..events import Sequence as EventSequence
from .continuation import Path
from .history import History
from .process import Offspring, Process, Runaway


class NetworkProcess:
    """`marks` has, for each type, those that its events draw from."""

    def __init__(
        self, intensities: Mapping[str, Intensity], marks: Sequence[np.ndarray] | None
    ) -> None:
        self.names, self.marks = list(intensities), marks
        self.processes = [
            Process(x.parameters, x.effects.background, reference=x.effects.reference).boosted()
            for x in intensities.values()
        ]
        #: For each type, the target, the term and the mark effect of every link from it.
        self.links: list[list[tuple[int, Any, float]]] = [[] for _ in self.names]
        for target, (process, own) in enumerate(
            zip(self.processes, intensities.values(), strict=True)
        ):
            point = process.parameters
            for name, term, exponent in zip(
                own.sources, point.kernel.terms, point.exponents, strict=True
            ):
                self.links[self.names.index(name)].append((target, term, exponent or 0.0))
        # A type has a row of steps for each type of last event that it tells apart.
        steps = [x.effects.steps for x in intensities.values()]
        width = max(x.tables[0].shape[1] for x in steps)
        edges, chances = [], []
        for process, own_steps in zip(self.processes, steps, strict=True):
            padding = (0, 0), (0, width - own_steps.tables[0].shape[1])
            edges.append(np.pad(own_steps.tables[0], padding, constant_values=np.inf))
            levels = np.pad(own_steps.tables[1], padding, mode="edge")
            first = np.full((len(levels), 1), own_steps.size)  # before any event
            chances.append(np.array(process.parameters.levels)[np.hstack([levels, first])])
        rows = np.cumsum([0, *map(len, edges)])[:-1]
        self.steps = rows, np.array([x.typed for x in steps]), np.vstack(edges), np.vstack(chances)

    def path(
        self,
        window: tuple[float, float],
        limit: int,
        rng: np.random.Generator,
        past: Past | None = None,
    ) -> Path:
        """At most `limit` events. A path that would have more ends early."""
        start, end = window
        while True:
            try:
                founders = self._founders(start, end, limit, rng, past)
                break
            except Runaway:
                end = start + (end - start) / 2
        samplers = [[Offspring(term, end - start) for _, term, _ in own] for own in self.links]
        wanted = 2 * np.bincount(founders[1], minlength=len(self.names)) + 20
        pools = [_Families() for _ in self.names]
        last = past.last if past else np.full(len(self.names), -np.inf)
        while True:
            for kind, count in enumerate(np.minimum(wanted, limit).tolist()):
                if (more := count - len(pools[kind].sizes)) > 0:
                    self._extend(pools[kind], kind, samplers[kind], more, end - start, rng)
            held = np.array([len(pool.sizes) for pool in pools])
            sizes, lags, targets, coins = map(
                np.concatenate, zip(*(x.arrays for x in pools), strict=True)
            )
            families = np.r_[0, np.cumsum(held)], np.r_[0, np.cumsum(sizes)], lags, targets, coins
            kind = past.kind if past else 0
            times, kinds, stop = _thin(
                *founders, *families, *self.steps, last.copy(), kind, end, limit
            )
            if stop >= end or len(times) == limit:
                break
            pace = min((end - start) / max(stop - start, 1e-300), 8)
            wanted = (np.bincount(kinds, minlength=len(held)) * 1.3 * pace).astype(int) + 20
        marks = None if self.marks is None else np.zeros(len(times))
        for kind, pool in enumerate(pools) if marks is not None else ():
            marks[kinds == kind] = pool.marks[: np.sum(kinds == kind)]  # type: ignore[index]
        return Path(times, marks, times[-1] if len(times) == limit else end, kinds)

    def _founders(
        self, start: float, end: float, limit: int, rng: np.random.Generator, past: Past | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The background's proposals and the history's: their times, types and coins."""
        # Most may be thinned away, so they get more room than the path has.
        room = min(limit * 50, limit + 10**7)
        born = [(x.immigrants(start, end, rng, room), k) for k, x in enumerate(self.processes)]
        for own, history in zip(self.links, past.histories, strict=True) if past else ():
            for target, term, exponent in own:
                born.append(
                    (start + history.children(term, exponent, end - start, limit, rng), target)
                )
        times = np.concatenate([times for times, _ in born])
        return (
            times,
            np.repeat([k for _, k in born], [len(x) for x, _ in born]),
            rng.random(len(times)),
        )

    def _extend(
        self,
        pool: _Families,
        kind: int,
        samplers: list[Offspring],
        count: int,
        span: float,
        rng: np.random.Generator,
    ) -> None:
        marks = np.zeros(count) if self.marks is None else rng.choice(self.marks[kind], count)
        parents, lags, targets = [np.zeros(0, int)], [np.zeros(0)], [np.zeros(0, int)]
        for draw, (target, _, exponent) in zip(samplers, self.links[kind], strict=True):
            weights = np.exp(exponent * (marks - self.processes[target].reference))
            parent, waits = draw(np.zeros(count), weights, (0.0, span), 2 * 10**7, rng)
            parents.append(parent)
            lags.append(waits)
            targets.append(np.full(len(waits), target))
        order = np.argsort(parent := np.concatenate(parents), kind="stable")
        fresh = (
            np.bincount(parent, minlength=count),
            np.concatenate(lags)[order],
            np.concatenate(targets)[order],
            rng.random(len(order)),
        )
        pool.marks = np.r_[pool.marks, marks]
        pool.arrays = tuple(np.r_[old, new] for old, new in zip(pool.arrays, fresh, strict=True))


class Past:
    """The events of one sequence, as the start of a forecast sees them."""

    def __init__(self, sequence: EventSequence, count: int, effects: Effects) -> None:
        own = [sequence.take(np.asarray(sequence.types) == kind) for kind in range(count)]
        self.histories = [History(x, len(x.times), sequence.end, effects) for x in own]
        self.last = np.array([x.times.max(initial=-np.inf) for x in own])
        self.kind = int(np.asarray(sequence.types)[-1]) if len(sequence.times) else 0


class _Families:
    """Those drawn so far for one type: each one's size, then each child's lag, type and coin."""

    def __init__(self) -> None:
        self.marks = np.zeros(0)
        self.arrays: tuple[np.ndarray, ...] = (
            np.zeros(0, int),
            np.zeros(0),
            np.zeros(0, int),
            np.zeros(0),
        )

    @property
    def sizes(self) -> np.ndarray:
        return self.arrays[0]


@compiled
def _thin(
    founders: Any,
    founder_kinds: Any,
    founder_coins: Any,
    pools: Any,
    families: Any,
    lags: Any,
    targets: Any,
    coins: Any,
    rows: Any,
    typed: Any,
    edges: Any,
    chances: Any,
    last: Any,
    latest: int,
    end: float,
    limit: int,
) -> Any:
    """The kept times and types, and the time at which some type's families ran out, or `end`."""
    waiting = [(founders[i], founder_kinds[i], founder_coins[i]) for i in range(len(founders))]
    heapq.heapify(waiting)
    size = min(limit, pools[-1])
    times, kinds, used, kept = np.empty(size), np.empty(size, np.int64), pools[:-1].copy(), 0
    while len(waiting) and kept < limit:
        time, kind, coin = heapq.heappop(waiting)
        if time > end:
            break
        gap, row = time - last[latest if typed[kind] else kind], rows[kind] + latest * typed[kind]
        if coin < chances[row, np.searchsorted(edges[row], gap) if gap < np.inf else -1]:
            if used[kind] == pools[kind + 1]:
                return times[:kept], kinds[:kept], min(time, np.nextafter(end, -np.inf))
            for child in range(families[used[kind]], families[used[kind] + 1]):
                if time + lags[child] <= end:
                    heapq.heappush(waiting, (time + lags[child], targets[child], coins[child]))
            times[kept], kinds[kept], last[kind], latest = time, kind, time, kind
            used[kind] += 1
            kept += 1
    return times[:kept], kinds[:kept], end

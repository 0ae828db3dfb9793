"""Simulation in order of time, for a process with a modulator or inhibition.

Every type is proposed at its modulator's highest level, and a proposal is kept with the chance
that its gap or its day gives. The compiled loop cannot evaluate a kernel, so a *family* is drawn
beforehand for each event that may be kept: its mark, and the lags and types of its proposed
offspring.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple, cast

import numpy as np

from ..compiling import compiled
from ..effects import Inhibition
from ..events.cells import SLACK
from .envelope import shortened
from .process import Generation, Path, Process, Runaway
from .rounded import Repeats, Rounding


class _Families(NamedTuple):
    """By family, its mark, its size and the lag up to which it is known. Then the proposals."""

    marks: np.ndarray
    sizes: np.ndarray
    reaches: np.ndarray
    lags: np.ndarray
    types: np.ndarray
    #: A proposal is kept if its coin is below the chance that its gap gives.
    coins: np.ndarray
    #: It needs its second coin to be below the chance that the `_Factors` give, too.
    second_coins: np.ndarray


_NO_FAMILIES = _Families(*(np.zeros(0, x) for x in (float, int, float, float, int, float, float)))


class _Factors(NamedTuple):
    """The factors that act within a parent's cell too, though not on repeats."""

    #: The times at which the excitation's level changes, and its chance in each step.
    changes: np.ndarray
    by_step: np.ndarray
    #: By source and target, the factor of an inhibition and how long it lasts.
    inhibition: np.ndarray
    lags: np.ndarray


class _GapChances(NamedTuple):
    """Each type's steps: a row for each type of last event that it tells apart."""

    first_rows: np.ndarray
    #: Whether a type's gap counts from the last event of any type, and not from its own last.
    typed: np.ndarray
    boundaries: np.ndarray
    #: By row and step. The last column holds before any event.
    chances: np.ndarray
    #: The times at which the day changes, and the further chance by type and day.
    midnights: np.ndarray
    by_day: np.ndarray


def proposal_limit(limit: int) -> int:
    """Return the most founders of a path. Most may be thinned away, so it is well above `limit`."""
    return min(50 * limit, limit + 10**7) + 1000


def by_thinning(
    process: Process, limit: int, rng: np.random.Generator, whole: bool = False
) -> list[Path]:
    """Simulate each path in turn. The arguments are those of `by_branching`."""
    ends = process.ends_for(proposal_limit(limit))
    if whole and ends.min() < process.window[1]:
        raise Runaway
    founders = process.founders(ends, rng)
    paths = [
        _path(process, path, founders.take(founders.paths == path), end, limit, rng)
        for path, end in enumerate(ends)
    ]
    if whole and any(path.end < process.window[1] for path in paths):
        raise Runaway
    return paths


def _path(
    process: Process,
    path: int,
    founders: Generation,
    end: float,
    limit: int,
    rng: np.random.Generator,
) -> Path:
    """Thin from the start, and again with more families whenever those of some type run out."""
    count, past, start = len(process.intensities), process.past, process.window[0]
    last_times = np.array([x.last_time for x in past.histories] if past else [-np.inf] * count)
    proposed = founders.times, founders.types, *rng.random((2, len(founders.times)))
    gaps, most = _gap_chances(process, path), proposal_limit(limit)
    factors = _factors(process, path)
    pools, wanted = [_NO_FAMILIES] * count, 2 * np.bincount(founders.types, minlength=count) + 20
    while True:
        for code, pool in enumerate(pools):
            if (more := min(wanted[code], limit) - len(pool.sizes)) > 0:
                pools[code] = _joined([pool, _draw_families(process, path, code, more, most, rng)])
        families, firsts = _joined(pools), np.cumsum([0, *(len(pool.sizes) for pool in pools)])
        state = last_times.copy(), past.last_type if past else 0
        times, used, stop, ran_out = _thin(
            *proposed, families, firsts, gaps, factors, process.rounding, *state, end, limit
        )
        types = firsts.searchsorted(used, side="right") - 1
        if not ran_out or len(families.lags) > 4 * most + 100_000:
            events = Generation(
                np.full(len(times), path), times, types, families.marks[used], 0j * times
            )
            return process.path(events, stop)
        pace = min((end - start) / max(stop - start, 1e-300), 8)
        wanted = (np.bincount(types, minlength=count) * 1.3 * pace).astype(int) + 20


def _draw_families(
    process: Process, path: int, code: int, count: int, most: int, rng: np.random.Generator
) -> _Families:
    """Draw up to `count` families of one type: as many as hold about `most` / 5 proposals."""
    terms = [offspring for offspring in process.offspring if offspring.source == code]
    marks = process.draw_marks(np.full(count, path), np.full(count, code), rng)
    span = process.window[1] - process.window[0]

    def expected(lags: np.ndarray) -> np.ndarray:
        paths, relative = np.full(len(lags), path), marks[: len(lags)] - process.reference
        return sum((term.expected(paths, relative, lags) for term in terms), 0 * lags)

    count = min(int(np.cumsum(expected(np.full(count, span))).searchsorted(most / 5)) + 1, count)
    reaches = shortened(expected, 0.0, np.full(count, span, float), most / 5)
    paths, marks = np.full(count, path), marks[:count]
    drawn = [term.draw(paths, marks - process.reference, reaches, rng) for term in terms]
    born = Generation.joined(
        Generation.unmarked(*own, term.target) for own, term in zip(drawn, terms, strict=True)
    )
    is_repeat = np.repeat(
        [isinstance(x, Repeats) for x in terms], np.array([len(x) for x, _ in drawn], int)
    )
    parents, lags, types, *_ = born.take(order := np.argsort(born.paths, kind="stable"))
    sizes, reaches = (
        np.bincount(parents, minlength=count),
        np.where(reaches < span, reaches, np.inf),
    )
    # No modulator acts on a parent's own type within its cell.
    coins = np.where(
        (lags > 0) | (types != code) | (not process.rounding.width), rng.random(len(lags)), -1.0
    )
    second_coins = np.where(is_repeat[order], -1.0, rng.random(len(lags)))
    return _Families(marks, sizes, reaches, lags, types, coins, second_coins)


def _joined(pools: list[_Families]) -> _Families:
    return _Families(*map(np.concatenate, zip(*pools, strict=True)))


def _factors(process: Process, path: int) -> _Factors:
    shape = (len(process.names),) * 2
    inhibition, lags = np.ones(shape), np.zeros(shape)
    for target, (effects, parameters) in enumerate(process.intensities):
        for place, source in enumerate(effects.inhibition.sources if effects.inhibition else ()):
            pair = process.names.index(source), target
            inhibition[pair] = parameters.inhibition[place][path]
            lags[pair] = (
                cast(Inhibition, effects.inhibition).lags[place] + process.rounding.width / 2
            )
    excitation = process.excitation[0]  # only a process of one type has one
    return _Factors(excitation.changes, excitation.chances[:, path].copy(), inhibition, lags)


def _gap_chances(process: Process, path: int) -> _GapChances:
    steps = [intensity.effects.steps for intensity in process.intensities]
    width = max(own.tables[0].shape[1] for own in steps)
    boundaries, chances, by_day, cell = [], [], [], process.rounding.width
    calendar = next((own.calendar for own in steps if own.calendar), None)
    midnights = calendar.midnights(*process.window) if calendar else np.zeros(0)
    for own, intensity, highest in zip(steps, process.intensities, process.highest, strict=True):
        padding = (0, 0), (0, width - own.tables[0].shape[1])
        boundaries.append(np.pad(own.tables[0], padding, constant_values=np.inf))
        levels = np.pad(own.tables[1], padding, mode="edge")
        levels = np.column_stack([levels, np.full(len(levels), own.size)])
        by_level = intensity.parameters.modulator_levels()[:, path] / highest[path]
        chances.append(np.ones(levels.shape) if own.calendar else by_level[levels])
        days = (
            own.calendar(np.r_[midnights[0], midnights] + own.calendar.day / 2)
            if own.calendar
            else None
        )
        by_day.append(np.ones(len(midnights) + 1) if days is None else by_level[days])
    first_rows, typed = np.cumsum([0, *map(len, chances)]), np.array([own.typed for own in steps])
    # Gaps of whole cells stay clear of the boundaries, and a cell is in the day that it starts in.
    limits = process.rounding.down(np.vstack(boundaries) + 1e-9 * cell) + cell / 2
    return _GapChances(
        first_rows, typed, limits, np.vstack(chances), midnights - SLACK * cell, np.array(by_day)
    )


@compiled
def _thin(
    founder_times: np.ndarray,
    founder_types: np.ndarray,
    founder_coins: np.ndarray,
    founder_second_coins: np.ndarray,
    families: _Families,
    firsts: np.ndarray,
    gaps: _GapChances,
    factors: _Factors,
    rounding: Rounding,
    last_times: np.ndarray,
    last_type: int,
    end: float,
    limit: int,
) -> tuple[np.ndarray, np.ndarray, float, bool]:
    """Return the times kept, their families, when they end, and whether the families ran out.

    Each type's families begin at its place in `firsts`.
    """
    waiting = [
        (founder_times[i], founder_types[i], founder_coins[i], founder_second_coins[i])
        for i in range(len(founder_times))
    ]
    heapq.heapify(waiting)
    stops, unused, kept = np.cumsum(families.sizes), firsts[:-1].copy(), 0
    times, used = np.empty(firsts[-1]), np.empty(firsts[-1], np.int64)
    # Gaps count from the last event before the present time, or before the present cell.
    now, latest, latest_type = -np.inf, last_times.copy(), last_type
    while len(waiting):
        time, code, coin, second_coin = heapq.heappop(waiting)
        if time > end:
            break
        if time >= now + rounding.width / 2:
            now, last_times[:], last_type = time, latest, latest_type
        gap = time - last_times[last_type if gaps.typed[code] else code]
        row = gaps.first_rows[code] + last_type * gaps.typed[code]
        step = np.searchsorted(gaps.boundaries[row], gap) if gap < np.inf else -1
        chance = gaps.chances[row, step] * gaps.by_day[code, np.searchsorted(gaps.midnights, time)]
        inhibition = 1.0
        for source in range(len(last_times)):
            if time - last_times[source] <= factors.lags[source, code]:
                inhibition *= factors.inhibition[source, code]
        if (
            coin >= chance
            or second_coin >= inhibition
            or (rounding.at_most_one and latest[code] == now)
        ):
            continue
        if kept == limit:
            return times[:kept], used[:kept], times[kept - 1], False
        family = unused[code]
        if family == firsts[code + 1]:
            return times[:kept], used[:kept], np.nextafter(time, -np.inf), True
        end = min(end, time + families.reaches[family])
        for child in range(stops[family] - families.sizes[family], stops[family]):
            arrival = time + families.lags[child]
            level = factors.by_step[np.searchsorted(factors.changes, arrival)]
            if arrival <= end and families.second_coins[child] < level:
                coins = families.coins[child], families.second_coins[child] / max(level, 1e-300)
                heapq.heappush(waiting, (arrival, families.types[child], coins[0], coins[1]))
        times[kept], used[kept], latest[code], latest_type = time, family, now, code
        unused[code] += 1
        kept += 1
    return times[:kept], used[:kept], end, False

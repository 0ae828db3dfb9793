"""Simulation by generations: the founders, their offspring, the offspring of those, and so on."""

from collections.abc import Iterator

import numpy as np

from ..errors import require_memory
from .envelope import shortened
from .process import Generation, Path, Process, Runaway
from .rounded import Births, Repeats

#: With this many events in all, the free memory is checked before each generation.
_MANY = 10_000_000


def by_branching(
    process: Process, limit: int, rng: np.random.Generator, whole: bool = False
) -> list[Path]:
    """Simulate all the paths together, each up to `limit` events.

    No event affects an earlier one, so a path that is cut short is the exact beginning of a whole
    one. With `whole`, Runaway is raised instead.
    """
    most = 4 * limit + 1000
    ends, counts = process.ends_for(most), np.zeros(process.size, int)
    if whole and ends.min() < process.window[1]:
        raise Runaway
    newest, generations = process.founders(ends, rng), list[Generation]()
    while len((newest := process.in_free_cells(newest, generations)).times):
        newest = newest._replace(marks=process.draw_marks(newest.paths, newest.types, rng))
        generations.append(newest)
        counts += np.bincount(newest.paths, minlength=process.size)
        if counts.max() > 2 * limit:
            generations = [_first_events(generations, ends, limit)]
            counts = np.bincount(generations[0].paths, minlength=process.size)
            newest = newest.take(newest.times <= ends[newest.paths])
        if counts.sum() > _MANY:
            require_memory(100 * counts.sum(), "the simulation", "lower max_events")
        ends = _ends_for_offspring(process, newest, ends, most)
        if whole and (counts.max() > limit or ends.min() < process.window[1]):
            raise Runaway
        newest = _offspring(process, newest, ends, rng)
    events = _first_events(generations, ends, limit)
    limits = events.paths.searchsorted(np.arange(process.size + 1))
    return [
        process.path(events.take(low + np.argsort(events.times[low:high])), end)
        for low, high, end in zip(limits, limits[1:], ends, strict=False)
    ]


def _by_term(process: Process, parents: Generation) -> Iterator[tuple[Births, Generation]]:
    """Yield each term with the parents that it follows, if any, their marks less the reference."""
    parents = parents._replace(marks=parents.marks - process.reference)
    sources = {offspring.source for offspring in process.offspring}
    by_type = {source: parents.take(parents.types == source) for source in sources}
    return ((x, by_type[x.source]) for x in process.offspring if len(by_type[x.source].times))


def _offspring(
    process: Process, parents: Generation, ends: np.ndarray, rng: np.random.Generator
) -> Generation:
    born = []
    for offspring, own in _by_term(process, parents):
        parent, lags = offspring.draw(own.paths, own.marks, ends[own.paths] - own.times, rng)
        paths = own.paths[parent]
        times = np.minimum(own.times[parent] + lags, ends[paths])
        children = Generation.unmarked(paths, times, offspring.target)
        children = process.placed(children, offspring, own.places[parent], own.marks[parent], rng)
        if not isinstance(offspring, Repeats):
            chances = process.excitation[offspring.target]
            children = children.take(chances.keeps(children.paths, children.times, rng))
        born.append(children)
    return Generation.joined(born)


def _ends_for_offspring(
    process: Process, parents: Generation, ends: np.ndarray, most: int
) -> np.ndarray:
    """Bring forward the end of each path on which these parents expect over `most` offspring."""

    def expected(some: Generation, ends: np.ndarray) -> np.ndarray:
        total = np.zeros(process.size)
        for offspring, own in _by_term(process, some):
            counts = offspring.expected(own.paths, own.marks, ends[own.paths] - own.times)
            total += np.bincount(own.paths, counts, process.size)
        return total

    if (within := expected(parents, ends) <= most).all():
        return ends
    crowded = parents.take(~within[parents.paths])
    return shortened(lambda ends: expected(crowded, ends), process.window[0], ends, most)


def _first_events(generations: list[Generation], ends: np.ndarray, limit: int) -> Generation:
    """Join generations in order of path. Each of `ends` moves to its path's last allowed event."""
    events = Generation.joined(generations)
    events = events.take(np.argsort(events.paths, kind="stable"))
    limits = events.paths.searchsorted(np.arange(len(ends) + 1))
    for path in np.flatnonzero(np.diff(limits) > limit):
        times = events.times[limits[path] : limits[path + 1]]
        ends[path] = min(ends[path], np.partition(times, limit - 1)[limit - 1])
    return events.take(events.times <= ends[events.paths])

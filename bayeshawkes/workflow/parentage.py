"""Who triggered whom: the posterior probability of each event's possible parents.

Given the parameters, an event's parent is any earlier event, or the background, in proportion to
what each adds to the intensity there. A factor of the whole intensity cancels.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from ..aliases import Window
from ..effects import Parameters
from ..effects.space import spreads
from ..errors import InputError, require_memory, require_number
from ..events import Events
from ..events.cells import is_crowded
from ..events.intervals import ranges
from ..inference import Fit
from ..kernels import Product
from ..likelihood import CellSolver
from ..likelihood.cells.masses import masses_at
from ..likelihood.space.solver import SpaceSolver
from ..prediction.ensemble import Ensemble, flagged, mixed_draws
from ..prediction.system import System
from ..progress import count_work, shows_progress

#: The parent of an event that nothing triggered, and one that is not among ``events.times``.
BACKGROUND, UNSCORED = -1, -2
#: The draws that are averaged over, and the pairs times draws that are held in memory at once.
_DRAWS, _HELD = 100, 2_000_000
#: The most pairs of an event and an earlier one within the kernel's reach.
_MAX_PAIRS = 2_000_000_000


@shows_progress("Weighing the parents")
def parents(result: Fit | Ensemble | System, *, min_probability: float = 1e-4) -> pd.DataFrame:
    """Give the probability that each earlier event, or none, directly triggered each event.

    Parameters
    ----------
    result : Fit, Search or Network
        A search averages over its candidates by their posterior probability.
    min_probability : float
        Less probable parents are left out, so an event's probabilities may add up to less than 1.

    Returns
    -------
    pandas.DataFrame
        Rows of ``event``, ``parent`` and ``probability``, each event's likeliest parent first. Both
        are places in ``result.events.times``, and ``time`` and ``parent_time`` say when they came.
        The parent -1 is the background. The parent -2 is an event that is not scored, such as a
        mainshock before the start; each has its own row. Among counts, it has no time if it lies in
        a blank or before the record, and an event may repeat another of its own cell.
    """
    if not 0 < require_number("min_probability", min_probability) < 1:
        raise InputError(f"min_probability must lie between 0 and 1, not {min_probability}")
    table = parent_table(result, min_probability)
    for column in ("time", "parent_time"):
        known = table[column].notna().to_numpy()
        table[column] = pd.Series(result.events.to_dates(table[column][known]), table.index[known])
    return table


def parent_table(
    result: Fit | Ensemble | System, least: float, within: tuple[int, Window] | None = None
) -> pd.DataFrame:
    """Return it with times on the events' axis; for the events `within` one sequence, if given."""
    if isinstance(result, System):
        mixed = [
            pair for fit in result.fits.values() for pair in mixed_draws(fit, _DRAWS, linked=True)
        ]
    else:
        mixed = mixed_draws(result, _DRAWS)
    rows = _Rows.of(result.events)
    parts = [x for fit, draws in mixed for x in _Family(fit, draws, rows).tables(least, within)]
    nothing = pd.DataFrame({"child": [], "parent": [], "probability": []})
    pairs = pd.concat(parts or [nothing]).groupby(["child", "parent"], as_index=False).sum()
    pairs = pairs[pairs.probability >= least]
    pairs = pairs.sort_values(["child", "probability"], ascending=[True, False], kind="stable")
    child, parent = (pairs[name].to_numpy(int) for name in ("child", "parent"))
    columns = {
        "event": rows.places[child],
        "parent": np.where(parent < 0, parent, rows.places[parent]),
        "probability": pairs.probability.to_numpy().clip(max=1),
        "time": rows.times[child],
        "parent_time": np.where(parent < 0, np.nan, rows.times[parent]),
    }
    return flagged(pd.DataFrame(columns), mixed)


class _Rows(NamedTuple):
    """Every event of a record, history included, one sequence after another."""

    events: Events
    times: np.ndarray
    owners: np.ndarray
    #: Each one's place in ``events.times``, or `UNSCORED`.
    places: np.ndarray

    @classmethod
    def of(cls, events: Events) -> _Rows:
        if events.binned and events.uneven:
            raise InputError("parents need bins of one width")
        require_memory(4000 * len(events), f"the parents of {len(events):,} events", "fit fewer")
        sequences = [own.with_a_row_for_each_event() for own in events.sequences]
        times = np.concatenate([own.times for own in sequences])
        owners = np.repeat(np.arange(len(sequences)), [len(own.times) for own in sequences])
        is_scored = _are_scored(events)
        places = np.where(is_scored, is_scored.cumsum() - 1, UNSCORED)
        return cls(events.replace(sequences=sequences), times, owners, places)

    def column(self, name: str) -> np.ndarray:
        """Return the "marks" or the "types" of all of them, or zeros if they have none."""
        return np.concatenate([x.columns.get(name, 0 * x.times) for x in self.events.sequences])

    def first_after(self, times: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """Return the first row of each of some sequences that is not before a time."""
        return np.searchsorted(self.owners + 1j * self.times, owners + 1j * times)


def _are_scored(events: Events) -> np.ndarray:
    found = []
    for own in events.sequences:
        is_scored = np.zeros(len(own.times), bool)
        is_scored[own.scored] = True
        found.append(is_scored.repeat(own.row_counts))
    return np.concatenate(found)


class _Family:
    """The events that one fit scores, and their possible parents, under some of its draws."""

    def __init__(self, fit: Fit, draws: np.ndarray, rows: _Rows) -> None:
        self.fit, self.rows, self.effects = fit, rows, fit.specification.effects
        self.parameters, self.levels = fit.parameters.take(draws), fit.level_draws[:, draws]
        self.cell = fit.events.resolution * fit.events.binned
        self.types, marks = rows.column("types"), rows.column("marks")
        self.marks = self.effects.relative_marks(marks)
        own, target = np.arange(len(rows.times)), fit.specification.target_type
        own = own[self.types == rows.events.type_code(target.name)] if target else own
        #: The row of each of the fit's scored events.
        self.children = own[_are_scored(fit.events)]
        self.shocks = np.zeros((len(marks), 0))
        if shocks := self.effects.shocks:
            self.shocks = np.vstack(
                [shocks.indicators(x.times, x.marks) for x in rows.events.sequences]
            )
        self.solver = fit.specification.solver()

    def tables(self, least: float, within: tuple[int, Window] | None) -> Iterator[pd.DataFrame]:
        """Yield rows of child and parent, with the probabilities' share of the average."""
        times, owners = self.rows.times[self.children], self.rows.owners[self.children]
        firsts = self.rows.first_after(times - self._reach() - self.cell, owners)
        # Among counts, the events of a child's own cell are candidates too.
        sizes = self.rows.first_after(times + self.cell / 2, owners) - firsts
        chosen = np.arange(len(times))
        if within:
            sequence, (start, end) = within
            chosen = chosen[(owners == sequence) & (times >= start) & (times <= end)]
        if (pairs := sizes[chosen].sum()) > _MAX_PAIRS:
            raise InputError(
                f"{pairs:,} pairs of events could be parent and child, and the limit is "
                f"{_MAX_PAIRS:,}; fit a shorter window, or use bh.background_probability"
            )
        groups = np.cumsum(sizes[chosen] + _DRAWS) // (_HELD // 10)
        means = self._means_of_cells() if self.cell else None
        for some in np.split(chosen, np.flatnonzero(np.diff(groups)) + 1) if len(chosen) else ():
            place, parent = ranges(firsts[some], sizes[some])
            other = parent != self.children[some][place]
            yield self._table(some, place[other], parent[other], means, least)
            count_work(len(some), "events")

    def _table(
        self,
        some: np.ndarray,
        place: np.ndarray,
        parent: np.ndarray,
        means: np.ndarray | None,
        least: float,
    ) -> pd.DataFrame:
        """Weigh some scored events' parents. `place` says whose each candidate is, among `some`.

        A few draws find the candidates that matter, and all the draws then weigh those.
        """
        child, (background, factor) = self.children[some], self._background_and_factor(some)
        few = self._telling_draws()
        rates = self._rates(self.parameters.take(few), child[place], parent)
        shares = rates * factor[:, few][place]
        shares /= (background[:, few] + _sums(place, shares, len(some)))[place] + 1e-300
        in_one_cell = self.rows.times[parent] > self.rows.times[child[place]] - self.cell / 2
        kept = (shares.max(axis=1) > least / 2) | in_one_cell
        neglected = _sums(place[~kept], rates[~kept, :1], len(some))
        place, parent, in_one_cell = place[kept], parent[kept], in_one_cell[kept]
        rates = self._rates(self.parameters, child[place], parent) * factor[place]
        if means is None:
            total = background + _sums(place, rates, len(some)) + neglected * factor
            chances = background / total, 0 * total, rates / total[place]
        else:
            chances = self._in_cells(
                means[:, some], child, place, parent, rates, neglected * factor
            )
        columns = {
            "child": np.r_[child, child, child[place]],
            "parent": np.r_[np.repeat([BACKGROUND, UNSCORED], len(child)), parent],
            "probability": np.vstack(chances).sum(axis=1) / _DRAWS,
        }
        return pd.DataFrame(columns)

    def _reach(self) -> float:
        """Return a lag beyond which the kernel is zero under every draw."""
        reaches = [0.0]
        for term in self.parameters.kernel.terms:
            ends = [x.reach() for x in term.factors if x.reach() is not None] or [np.inf]
            onset = 0.0 if term.onset() is None else term.onset()
            reaches.append(np.max(onset + np.min(np.array(ends), axis=0)))
        return min(max(reaches), 2 * np.ptp(self.rows.times))

    def _telling_draws(self) -> np.ndarray:
        """Return any draw, and those under which a term is highest at some lag, or ends last."""
        found, span = [], max(np.ptp(self.rows.times), self.cell)
        for term in self.parameters.kernel.terms:
            lags = np.geomspace(min(np.min(term.scale()), span), span, 6)
            found += [*term(lags[:, None]).argmax(axis=1)]
            found += [] if term.cutoff() is None else [np.argmax(term.cutoff())]
            found += [] if term.onset() is None else [np.argmin(term.onset())]
        if self.effects.space and self.effects.space.has_an_edge:
            found += [np.argmax(spread.area) for spread in spreads(self.parameters.space)]
        return np.unique([0, *found])

    def _background_and_factor(self, some: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the background's part and the excitation's factor, by scored event and draw."""
        child = self.children[some]
        times, owners = self.rows.times[child] + self.cell / 2, self.rows.owners[child]
        factor = self.effects.excitation.levels(times, owners)(self.parameters.without_inhibition())
        if isinstance(self.solver, SpaceSolver):
            return self.solver.background_rates(self.parameters, some), factor
        rates = self.effects.background(times, owners, self.parameters) * self.levels[owners]
        return rates * (self.cell or 1), factor

    def _rates(self, parameters: Parameters, child: np.ndarray, parent: np.ndarray) -> np.ndarray:
        """Return what each parent adds to its child's intensity, by pair and draw."""
        total = np.zeros((len(child), parameters.size))
        shock_weights = np.reshape(
            parameters.shock_weights(self.effects.reach), (-1, total.shape[1])
        )
        terms = parameters.kernel.terms, parameters.term_sources, parameters.mark_effects
        for index, (term, source, mark_effect) in enumerate(zip(*terms, strict=True)):
            code = 0 if source is None else self.rows.events.type_code(source)
            pairs = np.flatnonzero((self.types[parent] == code) | (source is None))
            for some in np.array_split(pairs, total.size // _HELD + 1):
                later, earlier = child[some], parent[some]
                rates = self._in_time(term, self.rows.times[later] - self.rows.times[earlier])
                weights = np.exp(
                    self.marks[earlier, None] * (0 if mark_effect is None else mark_effect)
                )
                if shock_weights.size:
                    shocks = self.shocks[earlier]
                    weights = np.where(shocks.any(axis=1)[:, None], shocks @ shock_weights, weights)
                total[some] += rates * weights * self._in_space(parameters, index, later, earlier)
        return total

    def _in_time(self, term: Product, lags: np.ndarray) -> np.ndarray:
        """Return a term by lag and draw; among counts, its mass in the cell at that lag."""
        if not self.cell:
            return term(lags[:, None])
        cells, places = np.unique(np.rint(lags / self.cell).astype(int), return_inverse=True)
        return masses_at(term, self.cell, cells)[places]

    def _in_space(
        self, parameters: Parameters, term: int, child: np.ndarray, parent: np.ndarray
    ) -> np.ndarray | float:
        if not (space := self.effects.space):
            return 1.0
        spread, places = spreads(parameters.space)[term], self.fit.events.places
        areas = spread.area * np.exp(self.marks[parent, None] * spread.growth)
        within = np.pi * abs(places[child] - places[parent])[:, None] ** 2
        return space.standard(spread.q)(within / areas) / areas

    def _means_of_cells(self) -> np.ndarray:
        """Return four things by scored event and draw, in the terms of the likelihood of counts.

        They are the background's part of m, m itself, T / n, and what multiplies an earlier event.
        """
        solver = cast(CellSolver, self.solver)
        design, size = solver.design, self.parameters.size
        firsts, counts = np.flatnonzero(~design.is_further), design.bins.counts[:, None]
        found = np.zeros((4, len(firsts), size))
        for draws, (background, earlier, own, repeats) in solver.means(self.parameters):
            growth = (own + repeats)[firsts] / counts
            found[:3, :, draws] = background[firsts], (background + earlier)[firsts], growth
        found[3] = self.parameters.modulator_levels()[design.levels[firsts]]
        found[3] *= 1 - self.parameters.repeats
        return found.repeat(design.bins.counts, axis=1)

    def _in_cells(
        self,
        means: np.ndarray,
        child: np.ndarray,
        place: np.ndarray,
        parent: np.ndarray,
        rates: np.ndarray,
        neglected: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return by draw the probabilities of the background, an unseen parent and each other.

        In a cell of n events that each add g more to it, any one has a given other as its parent
        with the probability g / (m + n g). Otherwise it is among those that m started. Among
        crowded cells, a part of m comes from the time before the record and from its blanks.
        """
        background, started, growth, factor = means
        lags = self.rows.times[child[place]] - self.rows.times[parent]
        in_one_cell, alike = lags < self.cell / 2, self.types[parent] == self.types[child[place]]
        siblings = in_one_cell & alike
        names = self.rows.events.type_names or ("",)
        precedes = np.array([self.effects.precedes(name) for name in names])
        acts = ~in_one_cell | precedes[self.types[parent].astype(int)]
        total = started + growth * (1 + np.bincount(place[siblings], minlength=len(child)))[:, None]
        scale = (started + growth) / (started * total)
        rates = rates * factor[place] * acts[:, None]
        unseen = started - background - _sums(place, rates, len(child)) - factor * neglected
        unseen *= bool(self.effects.past) or is_crowded(self.fit.events)
        of_parents = np.where(siblings[:, None], (growth / total)[place], rates * scale[place])
        return background * scale, unseen * scale, of_parents


def _sums(place: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Add up the rows of `values` that have the same place."""
    return np.column_stack([np.bincount(place, column, count) for column in values.T])

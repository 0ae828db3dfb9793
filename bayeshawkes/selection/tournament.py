"""The running state of a search: fit candidates, screen them, and settle the contenders."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ..effects import Effects
from ..effects.combination import own_values
from ..errors import free_memory, require_memory
from ..events import Events
from ..inference import Settings
from ..inference.routes import Pilot
from ..kernels import Structure
from ..likelihood import TableCache
from ..models import Specification
from ..models.seeding import Parent
from ..notices import Notice
from ..parallel.progress import Progress
from ..parallel.workers import Task, run_tasks
from ..priors import Prior
from .ranking import plausible, rank
from .tasks import Candidate, fit_candidate, refit_stretches

#: Candidates within this many nats of the top, or indistinguishable from it, are contenders.
CONTENDING = 10.0
#: Evaluations for a candidate until it proves a contender.
FIRST_BUDGET = 150_000
#: On records longer than this, candidates are first tried on the earliest PILOT events.
LONG, PILOT = 60_000, 20_000
#: Evaluations for a pilot, and for its repeat if it trails without having converged.
PILOT_BUDGETS = 50_000, 300_000


def affordable_jobs(events: Events, jobs: int) -> int:
    """Use fewer workers where each one's lag table would not fit, and refuse if none would."""
    count = sum(len(sequence.times) for sequence in events.sequences)
    columns = 8 * (math.log2(count) + 6) * (1 if events.marks is None else 12)
    each = 4e8 + 4 * count * columns + 600 * count
    require_memory(each, f"a search on {count:,} events", "use a shorter window")
    return int(max(min(jobs, free_memory() // each), 1))


def dropped(margin: str) -> Notice:
    """Say of a candidate that was not fitted in full how far behind it was."""
    return Notice("dropped", f"dropped: {margin}", margin=margin)


class Tournament:
    def __init__(
        self,
        events: Events,
        effects: Effects,
        priors: Mapping[str, Prior] | None,
        settings: Settings,
        holdout: float | None,
        jobs: int,
        progress: Progress,
    ) -> None:
        self.events, self.effects, self.priors, self.settings = events, effects, priors, settings
        self.cache, self.holdout, self.jobs, self.progress = TableCache(), holdout, jobs, progress
        self.candidates: dict[str, Candidate] = {}
        self.failed: dict[str, Exception] = {}
        self.dropped: dict[str, Notice] = {}
        self.failed_trials: list[str] = []
        self._pilots: dict[str, Candidate] = {}
        #: Where trials found the peak of each finalist's posterior. Finalists get the full budget.
        self.parents: dict[Structure, Parent] = {}

    def specify(
        self, events: Events, structure: Structure, effects: Effects | None = None
    ) -> Specification:
        return Specification.make(
            events, structure, effects or self.effects, self.priors, self.cache
        )

    @property
    def table(self) -> pd.DataFrame:
        if not self.candidates:
            raise next(iter(self.failed.values()))
        return _rank(self.candidates)

    def run(self, label: str, tasks: Mapping[Any, Task]) -> dict[Any, Any]:
        """Each task's result or exception, in the order of the tasks."""
        outcomes = {}
        self.progress.extend(label, len(tasks))
        for key, outcome in run_tasks(tasks, self.jobs) if tasks else ():
            outcomes[key] = outcome
            self.progress.advance()
        return {key: outcomes[key] for key in tasks}

    def enter(
        self,
        structures: Iterable[Structure],
        screen: bool,
        others: Mapping[Any, Task] | None = None,
    ) -> dict[Any, Any]:
        """Fit the structures that are new. `others` run beside them, and are returned."""
        seen = {*self.candidates, *self.failed, *self.dropped}
        new = [structure for structure in dict.fromkeys(structures) if structure.name not in seen]
        if screen and len(self.events) > LONG and len(new) > 1:
            self._screen(new)
        # The slowest go first, so that no worker waits at the end.
        waiting = sorted((s for s in new if s.name not in self.dropped), key=_cost, reverse=True)
        # Finalists, and those that the screening let through, are likely contenders already.
        trial = (seen or len(new) > 1) and not (self.parents or self._pilots)
        budget = FIRST_BUDGET if trial else None
        tasks = {s.name: self._task(self.specify(self.events, s), budget) for s in waiting}
        outcomes = self.run("Fitting candidates", {**tasks, **(others or {})})
        for name in (structure.name for structure in new if structure.name in tasks):
            outcome = outcomes.pop(name)
            if isinstance(outcome, Exception):
                self.failed[name] = outcome
            else:
                self.candidates[name] = outcome
        return outcomes

    def settle(self, max_refits: int) -> None:
        """Give contenders the full budget, and refit their doubtful stretches, until none is left.

        Either can move the top, and so bring in further contenders.
        """
        extended: set[str] = set()
        repaired: set[str] = set()
        if self.settings.max_evaluations <= FIRST_BUDGET or self.parents or self._pilots:
            extended.update(self.candidates)
        while True:
            tasks: dict[tuple[str, int], Task] = {}
            for name in contenders(self.table):
                fit, loo = self.candidates[name].fit, self.candidates[name].loo
                if not fit.converged and name not in extended and fit.sampling["sampler"] != "nuts":
                    extended.add(name)
                    tasks[name, 0] = self._task(fit.specification, None)
                elif len(loo.doubtful) and max_refits and name not in repaired:
                    repaired.add(name)
                    # Where one refit takes many seconds, the workers share a candidate's refits.
                    worst = loo.doubtful[:max_refits].tolist()
                    for some in [[x] for x in worst] if len(self.events) > LONG else [worst]:
                        tasks[name, some[0]] = refit_stretches, (fit, some)
            if not tasks:
                return
            # If either fails, the earlier result stands, and the warnings say what it lacks.
            for (name, _), outcome in self.run("Refining the leaders", tasks).items():
                if isinstance(outcome, Candidate):
                    self.candidates[name] = outcome
                elif not isinstance(outcome, Exception):
                    earlier = self.candidates[name]
                    self.candidates[name] = replace(earlier, loo=earlier.loo.repaired(outcome))

    def _task(self, specification: Specification, budget: int | None) -> Task:
        pilot: Pilot | None = None
        if tried := self._pilots.get(specification.structure.name):
            # An effect that the pilot had only a part of starts afresh.
            own, named = tried.fit.specification.effects.named, self.effects.named
            draws = dict(tried.fit.draws)
            for name in (name for name in named if own.get(name) != named[name]):
                for suffix in own_values(name, draws):
                    del draws[name + suffix]
            pilot = draws, PILOT / len(self.events)
        parents = [x for x in [self.parents.get(specification.structure)] if x]
        return fit_candidate, (specification, self.settings, self.holdout, budget, pilot, parents)

    def _screen(self, structures: list[Structure]) -> None:
        early = self.events.split(PILOT / len(self.events))[0]
        settings, effects = replace(self.settings, sampler="auto"), self.effects.until(early.end)
        # Only a converged pilot may drop a candidate, and a longer one costs far less than a fit.
        for budget in PILOT_BUDGETS:
            tasks: dict[str, Task] = {
                s.name: (fit_candidate, (self.specify(early, s, effects), settings, None, budget))
                for s in structures
            }
            outcomes = self.run(f"Screening on {PILOT:,} events", tasks)
            self._pilots |= {name: x for name, x in outcomes.items() if isinstance(x, Candidate)}
            if not self._pilots:
                return
            table = _rank(self._pilots)
            behind = table[table.elpd_diff > (3 * table.dse).clip(lower=CONTENDING)]
            for name, row in behind[behind.converged & behind.index.isin(tasks)].iterrows():
                margin = f"{row.elpd_diff:.0f} nats (SE {row.dse:.0f}) behind"
                self.dropped[name] = dropped(f"{margin} on the first {PILOT:,} events")
            structures = [s for s in structures if s.name in behind.index[~behind.converged]]
            if not structures:
                return


def _cost(structure: Structure) -> int:
    """Roughly. Of two edges the data seldom place both, and one that roams is dear."""
    edges = sum(any(x.shape.edge_parameter for x in term) for term in structure.layout)
    return len(structure.variables) + edges**2


def _rank(candidates: Mapping[str, Candidate]) -> pd.DataFrame:
    fits = {name: candidate.fit for name, candidate in candidates.items()}
    return rank(fits, {name: candidate.loo for name, candidate in candidates.items()})


def contenders(table: pd.DataFrame) -> list[str]:
    return list(
        table.index[table.indistinguishable | (table.elpd_diff <= CONTENDING) | plausible(table)]
    )

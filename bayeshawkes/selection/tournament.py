"""The full fits of a search: screen the candidates, fit them, and refine the contenders."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from ..errors import free_memory, require_memory
from ..events import Events
from ..kernels import Structure
from ..models.seeding import Estimate
from ..notices import Notice
from ..parallel.runner import Runner
from ..parallel.workers import Task
from .ranking import plausible, rank
from .space import Model, ModelSpace
from .tasks import Candidate, fit_candidate, refit_block

#: Candidates within this many nats of the top, or indistinguishable from it, are contenders.
CONTENDING = 10.0
#: The evaluations that a candidate gets until it proves to be a contender.
FIRST_BUDGET = 150_000
#: The evaluations for a screening fit, and for its repeat if it trails without having converged.
SCREENING_BUDGETS = 50_000, 300_000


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


def contenders(table: pd.DataFrame) -> list[str]:
    """Return the candidates that could yet be chosen."""
    close = table.indistinguishable | (table.elpd_diff <= CONTENDING) | plausible(table)
    return list(table.index[close])


class Tournament:
    """Kernels under the effects of `space`, each scored on the events after the share `holdout`.

    `earlier` has the estimates from quick trials, and `finalists` the kernels that those found
    worth a full fit.
    """

    def __init__(
        self,
        space: ModelSpace,
        runner: Runner,
        holdout: float | None,
        earlier: Iterable[Estimate] = (),
        finalists: Iterable[Structure] = (),
    ) -> None:
        self.space, self.runner, self.holdout = space, runner, holdout
        self.earlier = {estimate.structure: estimate for estimate in earlier}
        self.finalists = set(finalists)
        self.candidates: dict[str, Candidate] = {}
        self.failed: dict[str, Exception] = {}
        self.dropped: dict[str, Notice] = {}
        #: The candidates that have had only `FIRST_BUDGET`.
        self._on_probation: set[str] = set()

    @property
    def table(self) -> pd.DataFrame:
        if not self.candidates:
            raise next(iter(self.failed.values()))
        return _rank(self.candidates)

    def enter(self, structures: Iterable[Structure], screen: bool = False) -> None:
        """Fit the structures that are new; with `screen`, those that pass the screening."""
        seen = {*self.candidates, *self.failed, *self.dropped}
        new = [structure for structure in dict.fromkeys(structures) if structure.name not in seen]
        objections = {x.name: self.space.objection(Model(x)) for x in new}
        if self.candidates or not all(objections.values()):
            self.dropped |= {
                name: Notice("dropped", f"dropped: {x}", reason=x)
                for name, x in objections.items()
                if x
            }
            new = [structure for structure in new if not objections[structure.name]]
        screened = screen and len(new) > 1 and self.space.plan.screening_events
        new = self._screen(new) if screened else new
        # Those that trials or the screening have let through are likely to be contenders already.
        vetted = screened or self.finalists >= set(new)
        on_probation = (seen or len(new) > 1) and not vetted
        budget = FIRST_BUDGET if on_probation else None
        if budget and budget < self.space.settings.max_evaluations:
            self._on_probation.update(structure.name for structure in new)
        # The slowest go first, so that no worker waits at the end.
        tasks = {x: self._task(x, budget) for x in sorted(new, key=_cost, reverse=True)}
        outcomes = self.runner("Fitting candidates", tasks)
        for structure in new:
            if isinstance(outcome := outcomes[structure], Exception):
                self.failed[structure.name] = outcome
            else:
                self.candidates[structure.name] = outcome

    def refine(self, max_refits: int) -> None:
        """Give contenders the full budget, and refit their doubtful blocks, until none is left.

        Either can change the top, and so bring in further contenders.
        """
        refitted: set[str] = set()
        while True:
            tasks: dict[tuple[str, int | None], Task] = {}
            for name in contenders(self.table):
                fit, loo = self.candidates[name].fit, self.candidates[name].loo
                can_run_longer = name in self._on_probation and fit.sampling["sampler"] != "nuts"
                if can_run_longer and not fit.converged:
                    self._on_probation.remove(name)
                    tasks[name, None] = self._task(fit.specification.structure, None)
                elif name not in refitted:
                    refitted.add(name)
                    for block in loo.doubtful[:max_refits].tolist():
                        tasks[name, block] = refit_block, (fit, block)
            if not tasks:
                return
            for (name, block), outcome in self.runner("Refining the leaders", tasks).items():
                if isinstance(outcome, Exception):
                    continue  # the earlier result stands, and the warnings say what it lacks
                if block is not None:
                    earlier = self.candidates[name]
                    outcome = replace(earlier, loo=earlier.loo.repaired(block, outcome))
                self.candidates[name] = outcome

    def _task(self, structure: Structure, budget: int | None) -> Task:
        earlier = [self.earlier[structure]] if structure in self.earlier else []
        arguments = self.space.specify(Model(structure)), self.space.settings, self.holdout, budget
        return fit_candidate, (*arguments, earlier, structure in self.finalists)

    def _screen(self, structures: list[Structure]) -> list[Structure]:
        """Drop the structures that fall far behind on the first events, and return the others."""
        early, waiting = self.space.for_screening(), structures
        settings, where = replace(early.settings, sampler="auto"), f"{len(early.events):,} events"
        fitted: dict[str, Candidate] = {}
        # Only a converged fit may drop a candidate. A longer one costs far less than a full fit.
        for budget in SCREENING_BUDGETS:
            tasks: dict[str, Task] = {
                x.name: (fit_candidate, (early.specify(Model(x)), settings, None, budget))
                for x in waiting
            }
            outcomes = self.runner(f"Screening on {where}", tasks)
            fitted |= {name: x for name, x in outcomes.items() if isinstance(x, Candidate)}
            if not fitted:
                break
            table = _rank(fitted)
            behind = table[table.elpd_diff > (3 * table.dse).clip(lower=CONTENDING)]
            for name, row in behind[behind.converged & behind.index.isin(tasks)].iterrows():
                margin = f"an ELPD {row.elpd_diff:.0f} (SE {row.dse:.0f}) behind"
                self.dropped[name] = dropped(f"{margin} on the first {where}")
            waiting = [x for x in waiting if x.name in behind.index[~behind.converged]]
        return [structure for structure in structures if structure.name not in self.dropped]


def _cost(structure: Structure) -> int:
    """Rank the time of a fit. The data seldom locate two cutoffs, and a loose one is slow."""
    cutoffs = sum(any(x.shape.cutoff_parameter for x in term) for term in structure.layout)
    return len(structure.variables) + cutoffs**2


def _rank(candidates: Mapping[str, Candidate]) -> pd.DataFrame:
    fits = {name: candidate.fit for name, candidate in candidates.items()}
    return rank(fits, {name: x.loo for name, x in candidates.items()}, stacking=False)

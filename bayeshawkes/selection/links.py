"""Choose the links into one type of event, and the kernel of each."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, logsumexp

from ..inference.backfitting import Backfitting
from ..inference.link import Link, LinkEvidence
from ..kernels import Structure
from .kernel_moves import BASE_KERNELS, STRONG, delays, extensions, shape_count
from .space import Model
from .stepwise import Move, stepwise

#: Log odds below which a rough estimate for a link is enough, and above which it is beyond doubt.
_FAINT, _CERTAIN = -3.5, 20.0
#: What some second term must gain for a link's kernel to be extended.
_MISFIT = 2.0
#: The most times that a doubtful link is reconsidered.
_VISITS = 4
#: A larger kernel is weighed again on a later visit, unless it trails the best by more nats.
_PLAUSIBLE = 5.0


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the data say of one link, given the others."""

    probability: float
    kernel: str
    #: The posterior probability of that kernel, if the link exists.
    kernel_probability: float
    #: Draws of its branching ratio, if the link exists.
    ratios: np.ndarray


class LinkSearch:
    """Visits the sources in turn, and keeps each link that is more probable than not.

    `chances` has the prior probability of a link from each source. Kernels grow from the bases up
    to `depth` shapes, unless some are `given`.
    """

    def __init__(
        self,
        chances: Mapping[str, float],
        given: Sequence[Structure],
        depth: int,
        rng: np.random.Generator,
    ) -> None:
        self.chances = {source: chance for source, chance in chances.items() if chance > 0}
        self.first, self.depth, self.rng = given or BASE_KERNELS, 0 if given else depth, rng
        #: By source: the kernels last tried, the best of them, and the log odds of a link.
        self.tried: dict[str, list[LinkEvidence]] = {}
        self.best: dict[str, LinkEvidence] = {}
        self.odds: dict[str, float] = {}
        #: By source: the kernels whose extensions have been tried, and the plausible ones of those.
        self.extended: defaultdict[str, set[Structure]] = defaultdict(set)
        self.larger: dict[str, list[Structure]] = {}

    @property
    def verdicts(self) -> dict[str, Verdict]:
        found = {}
        for source, best in self.best.items():
            total = logsumexp([self._log_weight(x) for x in self.tried[source]])
            chance, own = float(expit(self.odds[source])), math.exp(self._log_weight(best) - total)
            found[source] = Verdict(chance, best.structure.name, own, best.ratios)
        return found

    def sketch(self, fit: Backfitting) -> Backfitting:
        """Add the evident links with rough kernels, strongest first."""
        absent = [source for source in self.chances if source not in fit.links]
        for source in absent:
            self._estimate_roughly(fit, source)
        for source in sorted(absent, key=lambda source: -self.best[source].gain):
            if self.odds[source] > 0:
                self._estimate_roughly(fit, source)  # again, beside the links added since
            if self.odds[source] > 0:
                fit = fit.with_link(source, self.best[source].kernel)
        return fit

    def run(self, fit: Backfitting) -> Backfitting:
        """Add, drop and refit links until no change leaves any of them in doubt."""
        visits: Counter[str] = Counter()
        up_to_date: set[str] = set()

        def due(fit: Backfitting) -> list[str]:
            """Return the sources that are worth a visit, given the others' latest changes."""
            found = []
            for source in self.chances:
                doubtful = _FAINT - 1 < self.odds[source] < _CERTAIN
                most = _VISITS if doubtful else 1 + (source in fit.links)
                if source not in up_to_date and visits[source] < most:
                    found.append(source)
            return found

        def link_moves(fit: Backfitting) -> Iterator[Move[Backfitting]]:
            """Yield the first move that a visit finds. To weigh all of them would be too slow."""

            def turn(source: str) -> tuple[int, float]:
                return visits[source], -self.best[source].gain if source in fit.links else math.inf

            while source := min(due(fit), key=turn, default=None):
                visits[source] += 1
                self._estimate(fit, source)
                wanted, present = self.odds[source] > 0, source in fit.links
                up_to_date.add(source)
                if wanted != present:
                    up_to_date.clear()
                if wanted or present:
                    kernel = self.best[source].kernel if wanted else None
                    yield Move(abs(self.odds[source]), fit.with_link(source, kernel))
                    return

        return stepwise(self.sketch(fit), link_moves)

    def _log_weight(self, evidence: LinkEvidence) -> float:
        """Return the log of a kernel's Bayes factor times its prior probability."""
        extended = evidence.structure not in self.first
        log_prior = Model(evidence.structure).log_prior if extended else 0.0
        return evidence.gain - math.log(len(self.first)) + log_prior

    def _record(self, source: str, tried: list[LinkEvidence]) -> None:
        self.tried[source], self.best[source] = tried, max(tried, key=self._log_weight)
        self.odds[source] = logit(self.chances[source]) + logsumexp([*map(self._log_weight, tried)])

    def _estimate_roughly(self, fit: Backfitting, source: str) -> Link:
        link = Link(fit, source)
        self._record(source, [link.estimate_roughly(structure) for structure in self.first])
        return link

    def _estimate(self, fit: Backfitting, source: str) -> None:
        """Find the odds of one link given the others, and grow its kernel if that is needed.

        A later visit weighs the plausible extensions again, and does not repeat the rest.
        """
        link = self._estimate_roughly(fit, source)
        if self.odds[source] < _FAINT:
            return
        # A rough estimate can miss a part of the gain at a cutoff, but not most of it.
        floor, rough = 0.7 * self.best[source].gain - 5, self.tried[source]
        bases = [link.sample(x.structure, self.rng, floor) if x.gain > floor else x for x in rough]
        larger = [link.sample(x, self.rng, floor) for x in self.larger.get(source, [])]
        self._record(source, bases + larger)

        def kernel_moves(best: LinkEvidence) -> Iterator[Move[LinkEvidence]]:
            known = [x.structure for x in self.tried[source]]
            new = [x for x in self._larger_kernels(best.structure) if x not in known]
            if (
                new
                and best.structure not in self.extended[source]
                and self.odds[source] > 0
                and best.gain > 2 * STRONG
                and self._misfits(fit, source)
            ):
                self.extended[source].add(best.structure)
                found = [link.sample(structure, self.rng, best.gain) for structure in new]
                self._record(source, self.tried[source] + found)
                yield from (Move(self._log_weight(x) - self._log_weight(best), x) for x in found)

        if self.depth:
            least = self._log_weight(stepwise(self.best[source], kernel_moves)) - _PLAUSIBLE
            self.larger[source] = [
                x.structure
                for x in self.tried[source]
                if x.structure not in self.first and self._log_weight(x) > least
            ]

    def _misfits(self, fit: Backfitting, source: str) -> bool:
        """Return whether a further term would gain, as one does if a kernel has the wrong shape."""
        beside = Link(fit.with_link(source, self.best[source].kernel), source, beside=True)
        return any(beside.estimate_roughly(base).best_gain > _MISFIT for base in BASE_KERNELS)

    def _larger_kernels(self, structure: Structure) -> list[Structure]:
        single, larger = shape_count(structure) == 1, extensions(structure, self.depth)
        if single and self.depth > 1:  # two quick decays pass for many a single shape
            larger.append(Structure.parse("EXP+EXP"))
        if not structure.delayed:
            larger += [
                x for base in (BASE_KERNELS[:3] if single else [structure]) for x in delays(base)
            ]
        return list(dict.fromkeys(larger))

"""Choose the links into one type of event, and the kernel of each."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, logsumexp

from ..inference.backfitting import Backfitting
from ..inference.link import Link, Proposal
from ..kernels import Structure
from .rivals import delayed, has_delay
from .trials import STRONG, odds_against

BASES = Structure(()).expansions()
#: Log odds below which a first look at a link is enough, and above which it is beyond doubt.
_FAINT, _CERTAIN = -3.5, 20.0
#: What some second term must gain for a link's kernel to be extended.
_MISFIT = 2.0
_SWEEPS = 4


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the data say of one link, given the others."""

    probability: float
    kernel: str
    #: The posterior probability of that kernel, if the link exists.
    kernel_probability: float
    #: Draws of its branching ratio, likewise.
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
        self.first, self.depth, self.rng = given or BASES, 0 if given else depth, rng
        self.tried: dict[str, list[Proposal]] = {}

    def _merit(self, proposal: Proposal) -> float:
        """The log Bayes factor, times the prior probability of the kernel."""
        merit, structure = proposal.gain - math.log(len(self.first)), proposal.structure
        if structure in self.first:
            return merit
        return merit - odds_against(structure) - STRONG * has_delay(structure)

    def _odds(self, source: str) -> float:
        return logit(self.chances[source]) + logsumexp([self._merit(x) for x in self.tried[source]])

    def _best(self, source: str) -> Proposal:
        return max(self.tried[source], key=self._merit)

    @property
    def verdicts(self) -> dict[str, Verdict]:
        found = {}
        for source, tried in self.tried.items():
            best, total = self._best(source), logsumexp([self._merit(x) for x in tried])
            chance, own = float(expit(self._odds(source))), math.exp(self._merit(best) - total)
            found[source] = Verdict(chance, best.structure.name, own, best.ratios)
        return found

    def sketch(self, fit: Backfitting) -> None:
        """Add the evident links with rough kernels, strongest first."""
        absent = [source for source in self.chances if source not in fit.links]
        for source in absent:
            self._look(fit, source)
        for source in sorted(absent, key=lambda source: -self._best(source).gain):
            if self._odds(source) > 0 and self._look(fit, source) and self._odds(source) > 0:
                fit.place(source, self._best(source).kernel)

    def run(self, fit: Backfitting) -> None:
        self.sketch(fit)
        visits: Counter[str] = Counter()
        #: The sources weighed since a link last came or went.
        fresh: set[str] = set()
        for _ in range(_SWEEPS):
            present = sorted(fit.links, key=lambda source: -self._best(source).gain)
            for source in [*present, *(x for x in self.chances if x not in fit.links)]:
                clear = not _FAINT - 1 < self._odds(source) < _CERTAIN
                if source in fresh or (clear and visits[source] >= 1 + (source in fit.links)):
                    continue
                visits[source] += 1
                self._weigh(fit, source)
                kept = self._odds(source) > 0
                fresh = fresh | {source} if kept == (source in fit.links) else set()
                if kept or source in fit.links:
                    fit.place(source, self._best(source).kernel if kept else None)

    def _look(self, fit: Backfitting, source: str) -> Link:
        link = Link(fit, source)
        self.tried[source] = [link.look(structure) for structure in self.first]
        return link

    def _weigh(self, fit: Backfitting, source: str) -> None:
        link = self._look(fit, source)
        if self._odds(source) < _FAINT:
            return
        # A first look can miss an edge by a part of the whole gain, but not by most of it.
        floor = 0.7 * self._best(source).gain - 5
        tried = self.tried[source] = [
            link.weigh(x.structure, self.rng, floor) if x.gain > floor else x
            for x in self.tried[source]
        ]
        for _ in range(self.depth):
            best = self._best(source)
            if self._odds(source) < 0 or best.gain < 2 * STRONG or not self._misfits(fit, source):
                return
            known = [x.structure for x in tried]
            moves = [x for x in self._moves(best.structure) if x not in known]
            tried += [link.weigh(move, self.rng, best.gain) for move in moves]
            if self._best(source) is best:
                return

    def _misfits(self, fit: Backfitting, source: str) -> bool:
        """Whether a further term would gain, as some does wherever a kernel has the wrong shape."""
        kept = fit.floor, fit.exposure, fit.mu, dict(fit.links)
        fit.place(source, self._best(source).kernel)
        beside = Link(fit, source, beside=True)
        fit.floor, fit.exposure, fit.mu, fit.links = kept
        return any(beside.look(base).peak > _MISFIT for base in BASES)

    def _moves(self, structure: Structure) -> list[Structure]:
        shapes = structure.depth - has_delay(structure)
        moves = structure.expansions() if shapes < self.depth else []
        if shapes == 1 and self.depth > 1:  # two quick decays pass for many a single shape
            moves.append(Structure.parse("EXP+EXP"))
        if not has_delay(structure):
            plain = [*BASES[:3]] if shapes == 1 else [structure]
            moves += [x for base in plain for x in delayed(base)]
        return list(dict.fromkeys(moves))

"""Grow a whole model, effects and kernel together, as the paper grows a kernel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..effects import Effect, Effects
from ..inference.settings import is_dear
from ..kernels import SHAPES, Structure
from ..notices import Notice
from .rivals import DELAY, Step, delayed, has_delay, rival_models, weigh
from .tournament import CONTENDING, LONG, Tournament, dropped
from .trials import STRONG, Trial, Trials

#: The most terms in a sum, and the most shapes in a term, a delay aside.
_TERMS, _FACTORS = 3, 2
#: The events on which a long record first tries a delay.
_PARTS = 8001, 24_001
#: A rival that gained less than this will not gain more once something else is explained.
_HOPELESS = -3


class Growth:
    """Adds the rival that gains the most evidence, chooses the kernel again, and repeats.

    Attributes
    ----------
    effects : Effects
        The user's, and those kept so far.
    steps : dict of Step
        Each rival's latest trial.
    """

    def __init__(
        self, tournament: Tournament, given: Sequence[Structure] | None, depth: int
    ) -> None:
        self.trials, self.events = Trials(tournament, tournament.events), tournament.events
        self.given, self.deep, self.base = given, depth > 1 and not given, tournament.effects
        self.dear = is_dear(self.events)
        self.kept: dict[str, Effect | None] = {}
        self.steps: dict[str, Step] = {}

    @property
    def effects(self) -> Effects:
        return self.base.adding(*filter(None, self.kept.values()))

    @property
    def ranked(self) -> list[Trial]:
        allowed = bool(self.given) or DELAY in self.kept
        ranked = self.trials.ranked(self.effects)
        return [trial for trial in ranked if allowed or not has_delay(trial.structure)]

    def run(self) -> None:
        rivals: dict[str, Effect | None] = {**self.base.rivals(self.events, screen=False)}
        self._choose_kernel([])
        if not self.ranked:
            return
        rivals = self._add(rivals | ({} if self.given or self.dear else {DELAY: None}))
        if self.dear and not self.given and self._delay_is_worth_trying():
            self._add({DELAY: None})  # too dear to try twice
        leader = None
        while leader is not self.ranked[0]:
            self._grow(_TERMS * _FACTORS)
            leader = self.ranked[0]
            rivals = self._add(rivals)  # a kernel that has grown may leave room for one
        self._prune()

    def finalists(self) -> tuple[list[Trial], dict[str, Notice]]:
        """The trials that are worth a full fit, and why each of the others is not."""
        most = 1 if len(self.events) > LONG else 2 if self.dear else 5
        # Merit orders them, so that extensions that add nothing come after simpler rivals.
        ranked, top = self.ranked, max(trial.log_evidence for trial in self.ranked)
        behind = [top - trial.log_evidence for trial in ranked]
        close = [x for x, nats in zip(ranked[1:], behind[1:], strict=True) if nats <= CONTENDING]
        if self.dear:  # where a needless part takes minutes to sample
            close = [trial for trial in close if trial.merit > ranked[0].merit - STRONG]
        kept, first = [ranked[0], *close][:most], ranked[0].log_evidence
        return kept, {
            x.structure.name: dropped(
                f"{x.log_evidence - first:+z.1f} nats of evidence against "
                f"{ranked[0].structure}, in a quick trial"
            )
            for x in ranked
            if x not in kept
        }

    def _allows(self, structure: Structure) -> bool:
        return structure in self.given if self.given else self.deep or len(structure.terms) < 2

    def _leaders(self) -> list[Trial]:
        """The best without an edge, which can imitate a dead time, after any clearly better."""
        ranked = self.ranked
        smooth = next((trial for trial in ranked if trial.structure.smooth), ranked[0])
        return [smooth] if smooth.merit > ranked[0].merit - STRONG else [ranked[0], smooth]

    def _add(self, rivals: dict[str, Effect | None]) -> dict[str, Effect | None]:
        """Keep the best rival while it gains. Returns those left that are worth another trial."""
        while rivals:
            leaders, effects = self._leaders(), self.effects
            structures, earlier = [trial.structure for trial in leaders], self.ranked[0]
            decay = not self.dear or not any(x.smooth and x.terms for x in structures)
            tried = {
                name: [m for m in rival_models(effects, x, structures, decay) if self._allows(m[1])]
                for name, x in rivals.items()
            }
            if not (rivals := {name: x for name, x in rivals.items() if tried[name]}):
                break
            models = [model for some in tried.values() for model in some]
            known = leaders + [x for x in self.ranked if x.structure.name == "EXP"]
            self.trials.run("Trying effects", models, known, earlier.merit + STRONG)
            best = self.ranked[0]
            steps = {n: weigh(self.trials, n, effects, x, best) for n, x in rivals.items()}
            self.steps |= steps
            # One rival may have brought a better kernel, on which the others have not been tried.
            least = _HOPELESS - (best.merit - earlier.merit)
            rivals = {n: x for n, x in rivals.items() if steps[n].gain > least}
            name = max(steps, key=lambda name: np.nan_to_num(steps[name].gain, nan=-np.inf))
            if not steps[name].gain > STRONG:
                break
            self.kept[name] = rivals.pop(name)
            self._choose_kernel(leaders)
            self.steps[name] = Step.between(name, best, self.ranked[0], kept=True)
        return rivals

    def _choose_kernel(self, earlier: list[Trial]) -> None:
        """Start again from the bases, or if trials are dear from the earlier leaders, and grow."""
        structures = [trial.structure for trial in earlier]
        if self.dear and earlier and not self.given:
            smooth = [base for base in Structure(()).expansions() if base.smooth]
            structures += [
                x for base in smooth for x in (delayed(base) if DELAY in self.kept else [base])
            ]
        else:
            bases = Structure(()).expansions()
            structures += self.given or [Structure(()), *bases]
            structures += [x for base in bases for x in delayed(base) if DELAY in self.kept]
        known = self.ranked[:1] + earlier
        self._try(structures, known)
        if self.ranked:
            self._grow(2)

    def _grow(self, depth: int) -> None:
        """Extend the best structure until no extension is better, up to `depth` shapes."""
        leader = None
        while self.deep and leader is not self.ranked[0]:
            leader = self.ranked[0]
            shapes = leader.structure.depth - has_delay(leader.structure)
            moves = self._moves(leader.structure) if shapes < depth else []
            self._try(moves + _reductions(leader.structure) * (depth > 2), [leader])

    def _moves(self, structure: Structure) -> list[Structure]:
        terms = structure.terms
        moves = structure.expansions()
        # A product, such as a power law with a cut-off, may help where neither factor does alone.
        moves += [Structure.of([*terms, term]) for term in terms if len(term) > 1]
        if self.dear and (self.kept or structure.depth > 1):
            edges = {kind for term in terms for kind in term}  # a new edge is dear to try here
            moves = [
                x
                for x in moves
                if all(k in edges or not SHAPES[k].edge_parameter for t in x.terms for k in t)
            ]
        return [
            move
            for move in moves
            if len(move.terms) <= _TERMS
            and all(len(term) - ("LAG" in term) <= _FACTORS for term in move.terms)
        ]

    def _try(self, structures: Sequence[Structure], known: Sequence[Trial]) -> None:
        floor = self.ranked[0].merit if self.ranked else -np.inf
        self.trials.run("Trying kernels", [(self.effects, x) for x in structures], known, floor)

    def _delay_is_worth_trying(self) -> bool:
        """A delay needs four times the table, so on a long record it first meets parts of it."""
        for part in (part for part in _PARTS if len(self.events) > 2 * part):
            early = Trials(self.trials.tournament, self.events.split(part / len(self.events))[0])
            leader, effects = self._leaders()[-1], self.effects
            models = [
                (effects, leader.structure),
                *rival_models(effects, None, [leader.structure], not leader.structure.terms),
            ]
            early.run("Trying a delay", models, [leader])
            plain = [trial for trial in early.ranked(effects) if not has_delay(trial.structure)]
            before = plain[0] if plain else replace(leader, log_evidence=np.nan)
            self.steps[DELAY] = weigh(early, DELAY, effects, None, before)
            if not self.steps[DELAY].gain > STRONG:
                return False
        return True

    def _prune(self) -> None:
        """Take out what later additions have made needless."""
        for name in list(self.kept):
            best, kept = self.ranked[0], self.kept
            if name == list(kept)[-1] and best.structure.name == self.steps[name].kernel:
                continue
            self.kept = {other: effect for other, effect in kept.items() if other != name}
            terms = [[k for k in t if k != "LAG" or name != DELAY] for t in best.structure.terms]
            models = [(self.effects, Structure.of(terms))]
            self.trials.run("Checking what was kept", models, [best], best.merit - STRONG)
            if self.ranked and (step := Step.between(name, self.ranked[0], best)).gain <= STRONG:
                self.steps[name] = step
                self._choose_kernel(self.ranked[:1])
            else:
                self.kept = kept


def _reductions(structure: Structure) -> list[Structure]:
    """A sum with one factor gone, or replaced by a plain decay: later terms may have freed it."""
    found = []
    for index, term in enumerate(structure.terms):
        others = structure.terms[:index] + structure.terms[index + 1 :]
        if others and len(term) > 1 and "LAG" not in term:
            found += [
                Structure.of([*others, x])
                for x in (term[:1], term[1:], (term[0], "EXP"))
                if x != ("EXP", "EXP")
            ]
    return found

"""Quick estimates of models' evidence, by which a search decides what to fit in full."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..aliases import Values
from ..errors import InputError
from ..inference import Fit, Settings
from ..inference.density import Density
from ..inference.laplace import approximate, importance_samples
from ..inference.plan import make_plan
from ..models import Specification
from ..models.seeding import Estimate
from ..parallel.runner import Runner
from ..parallel.workers import Task
from .space import Model, ModelSpace
from .stepwise import Move


@dataclass(frozen=True, eq=False)
class Trial:
    """What a quick look at one model found."""

    model: Model
    log_evidence: float
    #: Evenly spaced quantiles of the branching ratio.
    ratios: np.ndarray
    #: The free variables at a point of high posterior density.
    values: Values

    @classmethod
    def of(cls, model: Model, fit: Fit) -> Trial:
        """Return the trial that a full fit amounts to."""
        ratios = _quantiles(fit.draws["branching_ratio"])
        return cls(model, fit.log_evidence, ratios, fit.estimate.values)

    @property
    def branching_ratio(self) -> float:
        return float(self.ratios.mean())

    @property
    def log_posterior(self) -> float:
        """The model's log posterior probability, up to a constant."""
        return self.log_evidence + self.model.log_prior

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.model.structure, self.values)

    def move_to(self, other: Trial) -> Move[Trial]:
        return Move(other.log_posterior - self.log_posterior, other)


def try_model(
    model: Model,
    specification: Specification,
    settings: Settings,
    earlier: Sequence[Estimate],
    floor: float,
    thorough: bool = False,
) -> Trial:
    """Estimate a model's log evidence; only roughly, if that is far below `floor`.

    Importance sampling corrects Laplace's approximation, unless the likelihood is expensive. A
    `thorough` trial looks for other modes, and takes more samples.
    """
    density = Density(specification, make_plan(specification, for_a_trial=True))
    structure = specification.structure
    rng = settings.generator(structure.name, "trial")
    laplace = approximate(density, earlier, rng, floor=floor)
    evidence, points = (
        laplace.log_evidence,
        np.vstack([laplace.mean, laplace.mixture.sample(rng, 300)]),
    )
    if not density.plan.expensive and evidence > floor - 3:
        other_modes = thorough or not structure.smooth
        population = importance_samples(density, laplace, rng, other_modes=other_modes)
        for _ in range(6 if thorough else 2):
            if population.effective < (60 if thorough else 30):
                population.add(population.propose(), population.batch)
        evidence = population.log_evidence
        points = np.vstack([population.best, population.resample(300)])
    with np.errstate(all="ignore"):
        values = density.coordinates.values(points)[0]
    ratios = _quantiles(values.get("branching_ratio", np.zeros(1)))
    return Trial(model, evidence, ratios, {name: x[0] for name, x in values.items()})


def _quantiles(draws: np.ndarray) -> np.ndarray:
    return np.nanquantile(draws, (np.arange(100) + 0.5) / 100)


class Trials:
    """The trials made so far. No model is tried twice."""

    def __init__(self, space: ModelSpace, runner: Runner, known: Iterable[Trial] = ()) -> None:
        self.space, self.runner = space, runner
        self.made = {trial.model: trial for trial in known}
        self.failed: dict[Model, Exception] = {}

    def run(
        self,
        label: str,
        models: Iterable[Model],
        earlier: Sequence[Estimate] = (),
        floor: float = -np.inf,
    ) -> None:
        """Try models from `earlier` estimates; roughly, if their log posterior is below `floor`."""
        tasks: dict[Model, Task] = {}
        for model in models:
            if model in self.made or model in self.failed or self.space.objection(model):
                continue
            try:
                specification = self.space.specify(model)
            except InputError:  # a user's prior for a vector need not fit a larger model
                continue
            arguments = specification, self.space.settings, earlier, floor - model.log_prior
            tasks[model] = try_model, (model, *arguments)
        self._record(label, tasks)

    def repeat_thoroughly(self, label: str, trials: Iterable[Trial]) -> None:
        """Replace some trials by ones that are good enough to give their models a probability."""
        tasks: dict[Model, Task] = {}
        for trial in trials:
            arguments = self.space.specify(trial.model), self.space.settings, [trial.estimate]
            tasks[trial.model] = try_model, (trial.model, *arguments, -np.inf, True)
        self._record(label, tasks)

    def _record(self, label: str, tasks: dict[Model, Task]) -> None:
        for model, outcome in self.runner(label, tasks).items():
            if isinstance(outcome, Exception):
                self.failed[model] = outcome
            elif np.isfinite(outcome.log_evidence):
                self.made[model] = outcome

    def ranked(self, additions: Iterable[str]) -> list[Trial]:
        """Return the trials with just these effects, and a delay if it is named, the best first."""
        wanted = set(additions)
        found = [trial for trial in self.made.values() if set(trial.model.additions) == wanted]
        return sorted(found, key=lambda trial: -trial.log_posterior)

    def best(self, additions: Iterable[str]) -> Trial | None:
        """Return the first of `ranked`, if any of them succeeded."""
        return next(iter(self.ranked(additions)), None)

"""The pieces of a search that run in a worker."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..decomposition import Decomposition, decompose
from ..events import Events
from ..inference import Fit, Settings
from ..inference.fitting import sample
from ..inference.refit import HeldOut, exact_loo, held_out
from ..inference.routes import Pilot
from ..likelihood import TableCache, log_likelihood
from ..likelihood.record import stretch_cuts
from ..models import Specification
from ..models.seeding import Parent
from .loo import Loo, first_held_out


@dataclass(frozen=True)
class Candidate:
    fit: Fit
    loo: Loo
    holdout: HeldOut | None


def fit_candidate(
    specification: Specification,
    settings: Settings,
    holdout: float | None,
    budget: int | None,
    pilot: Pilot | None = None,
    parents: Sequence[Parent] = (),
) -> Candidate:
    from ..inference.density import Density

    density = Density(specification)
    fit = sample(density, settings, pilot=pilot, budget=budget, parents=parents)
    first = first_held_out(specification.cuts, holdout * len(fit.events)) if holdout else 0
    return Candidate(fit, Loo.of(fit), held_out(density, fit, first) if first else None)


def refit_stretches(fit: Fit, stretches: Sequence[int]) -> dict[int, float]:
    """The ELPD of each stretch, from a fit without it."""
    from ..inference.density import Density

    density = Density(fit.specification)
    return {stretch: exact_loo(density, fit, stretch) for stretch in stretches}


def run_paper(events: Events, options: dict[str, Any], cache: TableCache) -> Decomposition:
    # Its maximum likelihood builds a lag table of its own, and two would double the memory.
    cache.clear()
    return decompose(events, **options)


def score_paper(
    events: Events, options: dict[str, Any], holdout: float, cache: TableCache
) -> float:
    """Run the paper's method on the training part, and score its choice on the rest."""
    cuts = stretch_cuts(events)
    train, test = events.split(cuts[first_held_out(cuts, holdout * len(events)) - 1] / len(events))
    paper = run_paper(train, options, cache)
    return log_likelihood(test, paper.kernel, paper.mu)

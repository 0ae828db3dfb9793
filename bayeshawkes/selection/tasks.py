"""The parts of a search that run in a worker."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..aliases import Json
from ..decomposition import Decomposition, decompose
from ..events import Events
from ..inference import Fit, Settings
from ..inference.density import Density
from ..inference.fitting import sample
from ..inference.loo import Loo, first_held_out
from ..inference.plan import make_plan
from ..inference.refit import HeldOut, exact_loo, held_out
from ..likelihood import log_likelihood
from ..likelihood.record import block_cuts
from ..models import Specification
from ..models.seeding import Estimate


@dataclass(frozen=True)
class Candidate:
    """A full fit, with its scores."""

    fit: Fit
    loo: Loo
    holdout: HeldOut | None


def fit_candidate(
    specification: Specification,
    settings: Settings,
    holdout: float | None,
    budget: int | None,
    earlier: Sequence[Estimate] = (),
    finalist: bool = False,
) -> Candidate:
    """Fit a model, and score it by LOO and on the events after the share `holdout`.

    `earlier` are the estimates of its trials. A `finalist` was chosen by those, so it may rely on
    their mode.
    """
    plan = make_plan(specification, settings.sampler, after_earlier_fit=finalist)
    density = Density(specification, plan)
    fit = sample(density, settings, earlier=earlier, budget=budget)
    first = first_held_out(specification.cuts, holdout * len(fit.events)) if holdout else 0
    return Candidate(fit, Loo.of(fit), held_out(density, fit, first) if first else None)


def refit_block(fit: Fit, block: int) -> float:
    """Return the ELPD of a block, from a fit without it."""
    return exact_loo(Density(fit.specification, fit.plan), fit, block)


def run_paper(events: Events, options: Json) -> Decomposition:
    """Run the paper's method."""
    return decompose(events, **options)


def score_paper(events: Events, options: Json, holdout: float) -> float:
    """Run the paper's method on the training part, and score its choice on the rest."""
    cuts = block_cuts(events)
    train, test = events.split(cuts[first_held_out(cuts, holdout * len(events)) - 1] / len(events))
    paper = run_paper(train, options)
    return log_likelihood(test, paper.kernel, paper.mu)

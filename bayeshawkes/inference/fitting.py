"""Fit one structure."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..events import Events, as_events, spread
from ..kernels import Kernel, as_kernel
from ..models import Prior, Specification
from ..models.seeding import seed_kernel, starting_values
from ..models.specification import check_prior_names
from .cautions import unconverged
from .chains import Pilot, Run, explore, run_chains
from .compat import diagnose
from .convergence import ConvergenceWarning
from .guided import pilot_guide, run_guided
from .result import Fit
from .settings import CHAINS, DRAWS, MAX_EVALUATIONS, Settings

if TYPE_CHECKING:
    from .density import Density

#: Beyond this many parameters independence proposals do poorly, and "auto" turns to NUTS.
MAX_BATCHED = 32


def fit(
    events: Events,
    kernel: str,
    *,
    seed: int | None = None,
    background: Any = None,
    priors: Mapping[str, Prior] | None = None,
    reference: float | None = None,
    sampler: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    max_evaluations: int = MAX_EVALUATIONS,
    initial: Kernel | None = None,
) -> Fit:
    """Sample the posterior of one structure.

    Parameters
    ----------
    events : Events
        If they have marks, the model has a ``mark_effect``. Coarsely rounded times are spread
        inside their cells.
    kernel : str
        A structure's name, such as ``"EXP+PWL"``.
    seed : int, optional
        The same seed gives the same fit. One is picked, and kept, if none is given.
    background : Periodic, Trend, Profile or a list of them, optional
    priors : dict of Prior, optional
        By the name of a free variable, in the events' time unit; see ``fit.priors``.
    reference : float, optional
        The mark at which the kernel is unscaled; by default the smallest.
    sampler : {"auto", "batched", "nuts"}
        "auto" is the batched sampler up to 32 parameters, and ``pm.sample`` beyond.
    draws, chains : int
        The draws kept from each chain, and the number of chains.
    max_evaluations : int
        The batched sampler runs until R-hat <= 1.01 and bulk ESS >= 400, or until about this
        many evaluations of the likelihood. A fit that did not converge warns.
    initial : Kernel, optional
        Seeds the sampler in place of the residue fit. It can change the time, not the answer.
    """
    from .density import Density

    settings = Settings.make(seed, sampler, draws, chains, max_evaluations)
    events = spread(as_events(events), settings.seed)
    specification = Specification.make(events, kernel, background, priors, reference)
    check_prior_names(priors, specification.priors)
    if initial is not None:
        initial = specification.structure.arrange(as_kernel(initial))
    with threadpool_limits(1):
        result = sample(Density(specification), settings, initial)
    if not result.converged:
        warnings.warn(unconverged(result), ConvergenceWarning, stacklevel=2)
    return result


def sample(
    density: Density,
    settings: Settings,
    initial: Kernel | None = None,
    pilot: Pilot | None = None,
    budget: int | None = None,
) -> Fit:
    """Sample a model. `budget` stops the batched sampler sooner than the settings would."""
    specification = density.specification
    initial = seed_kernel(specification) if initial is None else initial
    rng = settings.generator(specification.structure.name)
    start = starting_values(specification, initial)
    sampler = settings.sampler
    extra: dict[str, Any] = {}
    if sampler == "auto":
        sampler = "batched" if specification.size <= MAX_BATCHED else "nuts"
    if sampler == "nuts":
        from .nuts import run_nuts

        run, extra = run_nuts(density, explore(density, start, rng, pilot), settings)
    else:
        run = _run_batched(density, settings, start, rng, pilot, budget)
    values = density.values(run.points.reshape(-1, specification.size))
    posterior = {name: x.reshape(*run.points.shape[:2], *x.shape[1:]) for name, x in values.items()}
    result = Fit(
        specification,
        posterior,
        run.diagnostics or diagnose(posterior),
        initial,
        run.log_evidence,
        run.log_evidence_se,
        settings,
        {"sampler": sampler, "evaluations": run.evaluations, **extra},
    )
    if run.terms is not None:
        result._keep_pointwise(run.terms)
    return result


def _run_batched(
    density: Density,
    settings: Settings,
    start: Mapping[str, Any],
    rng: np.random.Generator,
    pilot: Pilot | None,
    budget: int | None,
) -> Run:
    """Take the cheapest route that serves: a guide throughout, for the chains alone, or none."""
    shape, most = (settings.chains, settings.draws), settings.max_evaluations
    if pilot and (guide := pilot_guide(density, pilot)):
        rough = explore(density, start, rng, pilot, guide)
        if run := run_guided(density, rough, *shape, most):
            return run
    population = explore(density, start, rng, pilot)
    if run := run_guided(density, population, *shape, most):
        return replace(run, evaluations=run.evaluations + population.evaluations)
    return run_chains(density, population, *shape, min(budget or most, most))

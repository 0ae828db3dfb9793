"""Fit one structure."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from ..decomposition import estimate_kernel, fit_residue
from ..events import Events
from ..kernels import Kernel, as_kernel
from ..likelihood import TableCache
from ..models import Specification
from ..models.seeding import Parent, starting_values
from ..priors import Prior
from ..sampling.convergence import ConvergenceWarning
from .diagnostics import diagnose
from .link import place_links
from .result import Fit
from .routes import Pilot, first_population, run_batched
from .settings import CHAINS, DRAWS, MAX_EVALUATIONS, Settings

if TYPE_CHECKING:
    from .density import Density

#: Beyond this many parameters a proposal is too hard to learn, and "auto" turns to NUTS.
MAX_BATCHED = 300


def fit(
    events: Events,
    kernel: str | Mapping[Any, str],
    *,
    seed: int | None = None,
    background: Any = None,
    priors: Mapping[str, Prior] | None = None,
    reference: float | None = None,
    mark_effects: str = "shared",
    gap_effect: Any = False,
    sampler: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    max_evaluations: int = MAX_EVALUATIONS,
    initial: Kernel | None = None,
    target: Any = None,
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
    background : Drift, Periodic, Trend, Profile or a list of them, optional
    priors : dict of Prior, optional
        By the name of a free variable, in the events' time unit; see ``fit.priors``.
    reference : float, optional
        The mark at which the kernel is unscaled; by default the smallest.
    mark_effects : {"shared", "each"}
        One ``mark_effect`` for the whole kernel, or one for each of its terms.
    gap_effect : bool or list
        Multiply the intensity by a step function of the time since the last event, for a dead time
        or a refractory period. True places the steps from the data; a list gives their ends.
    sampler : {"auto", "batched", "nuts"}
        "auto" is the batched sampler up to 300 parameters, and ``pm.sample`` beyond.
    draws, chains : int
        The draws kept from each chain, and the number of chains.
    max_evaluations : int
        The batched sampler runs until R-hat <= 1.01 and bulk ESS >= 400, or until about this
        many evaluations of the likelihood. A fit that did not converge warns.
    initial : Kernel, optional
        Seeds the sampler in place of the residue fit. It can change the time, not the answer.
    target : optional
        Among several types of event, the one to fit. `kernel` is then a dict from the type of each
        source to the name of its structure, and `gap_effect` may be "type".
    """
    from .density import Density

    settings = Settings.make(seed, sampler, draws, chains, max_evaluations)
    cache, effects = TableCache(), (background, reference, mark_effects, gap_effect)
    specification = Specification.given(
        events, kernel, target, effects, priors, settings.seed, cache
    )
    if initial is not None:
        initial = specification.structure.arrange(as_kernel(initial))
    with threadpool_limits(1):
        result = sample(Density(specification), settings, initial).detached(
            specification.events, specification.among
        )
    cache.clear()  # PyTensor's own caches can keep the model, and so the cache, alive
    if not result.converged:
        warnings.warn(result.doubt, ConvergenceWarning, stacklevel=2)
    return result


def sample(
    density: Density,
    settings: Settings,
    initial: Kernel | None = None,
    pilot: Pilot | None = None,
    budget: int | None = None,
    parents: Sequence[Parent] = (),
) -> Fit:
    """Sample a model. `budget` stops the batched sampler sooner than the settings would."""
    specification = density.specification
    rng = settings.generator(specification.structure.name, *(specification.among or ())[1:])
    if specification.among:
        start = dict(parents[0][1] if parents else place_links(specification, rng)[1])
        initial = specification.average_kernel(start)
    else:
        if initial is None:
            estimate = estimate_kernel(specification.events)
            initial = fit_residue(estimate, specification.structure).kernel
        start = starting_values(specification, initial)
    sampler, extra = settings.sampler, dict[str, Any]()
    if sampler == "auto":
        sampler = "batched" if specification.size <= MAX_BATCHED else "nuts"
    if sampler == "nuts":
        from .nuts import run_nuts

        run, extra = run_nuts(
            density, first_population(density, start, rng, pilot, parents), settings
        )
    else:
        run = run_batched(density, settings, start, rng, pilot, parents, budget)
    extra |= {} if run.steady else {"unsteady": 1}
    posterior = density.posterior(run.points)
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

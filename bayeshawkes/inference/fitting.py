"""Fit one structure."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence

from threadpoolctl import threadpool_limits

from ..aliases import Label, Span
from ..decomposition import estimate_kernel, fit_residue
from ..effects import Modulator
from ..effects.background import BackgroundArgument
from ..effects.gap import GapArgument
from ..effects.shocks import ShockArgument
from ..errors import ConvergenceWarning
from ..events import Events
from ..kernels import Kernel, as_kernel
from ..likelihood import TableCache
from ..likelihood.space.solver import SpaceSolver
from ..models import Specification
from ..models.seeding import Estimate, starting_values
from ..priors import Priors
from ..progress import shows_progress
from ..sampling.independence import run_independence
from ..sampling.pcn import run_pcn
from .approximation import ERROR_IN_SPACE, error_in_space
from .density import Density
from .laplace import approximate
from .link import place_links
from .plan import make_plan
from .result import Fit
from .settings import CHAINS, DRAWS, MAX_EVALUATIONS, Settings
from .starting import from_mode, from_prior
from .stationarity import weighed_against_growth
from .surrogate import delayed_acceptance


@shows_progress("Fitting")
def fit(
    events: Events,
    kernel: str | Mapping[Label, str],
    *,
    seed: int | None = None,
    background: BackgroundArgument = None,
    priors: Priors | None = None,
    reference: float | None = None,
    mark_effects: str = "shared",
    gap_effect: GapArgument = False,
    sampler: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    max_evaluations: int = MAX_EVALUATIONS,
    initial: Kernel | None = None,
    target: Label = None,
    modulator: Modulator | None = None,
    excitation: BackgroundArgument = None,
    stationary: bool = True,
    reach: Span | None = None,
    shocks: ShockArgument = None,
    completeness: bool = True,
    space: str | bool | None = None,
) -> Fit:
    """Sample the posterior of one structure.

    Parameters
    ----------
    events : Events
        If they have marks, the model has a ``mark_effect``. Counts and coarsely rounded
        times have the likelihood of counts in cells, with a ``batch_share``.
    kernel : str
        A structure's name, such as ``"EXP+PWL"``.
    seed : int, optional
        The same seed gives the same fit. One is picked, and kept, if none is given.
    background : Drift, Periodic, Trend, Profile, BySequence, Covariates, Map or a list, optional
    priors : dict of Prior, optional
        By the name of a free variable, in the events' time unit; see ``fit.priors``. A number
        fixes its variable.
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
    modulator : ByWeekday, optional
        Multiply the intensity by a level for each day of the week.
    excitation : as `background`, optional
        Multiply the triggered part of the intensity, so that the branching ratio changes. The names
        of its variables begin ``excitation_``, and ``branching_ratio`` is the mean over the events.
    stationary : bool
        Keep the branching ratio below 1 at all times. If False it has no limit, a power law may
        have p <= 1, and the ratio counts the offspring within the `reach`.
    reach : number, timedelta or str, optional
        With ``stationary=False``; by default the length of the longest window.
    shocks : list of numbers or dates, optional
        The times of events with a productivity of their own, ``shock_offspring``. With
        ``priors={"mu": 0}`` there is no background, and the first event is given and not scored.
    completeness : bool
        Where magnitudes show that a catalog misses small earthquakes after large ones, or in some
        era, multiply the intensity by the share that it detects.
    space : {"PWL", "EXP", "SQR", "SNS"} or False, optional
        For events with locations, the kernel's shape in space: a power law, which is the default,
        a Gaussian, a disc or a ring. False models the times alone.
    """
    settings = Settings.make(seed, sampler, draws, chains, max_evaluations)
    effects = {
        "background": background,
        "reference": reference,
        "mark_effects": mark_effects,
        "gap_effect": gap_effect,
        "modulator": modulator,
        "excitation": excitation,
        "stationary": stationary,
        "reach": reach,
        "shocks": shocks,
        "completeness": completeness,
        "space": space,
    }
    cache = TableCache()
    specification = Specification.from_arguments(
        events, kernel, target, effects, priors, settings.seed, cache
    )
    if initial is not None:
        initial = specification.structure.arrange(as_kernel(initial))
    with threadpool_limits(1):
        density = Density(specification, make_plan(specification, settings.sampler))
        result = weighed_against_growth(sample(density, settings, initial), priors)
    cache.clear()  # PyTensor's own caches can keep the model, and so the cache, alive
    if not result.converged:
        warnings.warn(result.doubt, ConvergenceWarning, stacklevel=3)
    return result.detached(specification.events, specification.target_type)


def sample(
    density: Density,
    settings: Settings,
    initial: Kernel | None = None,
    earlier: Sequence[Estimate] = (),
    budget: int | None = None,
) -> Fit:
    """Sample a model by its density's plan.

    `earlier` are estimates of this model or of simpler ones. `budget` stops the batched sampler
    sooner than the settings would.
    """
    specification, plan = density.specification, density.plan
    structure, target_type = specification.structure, specification.target_type
    rng = settings.generator(structure.name, *([target_type.name] if target_type else []))
    if target_type:
        seed = earlier[0].values if earlier else place_links(specification, rng)
        initial = specification.average_kernel(seed)
    else:
        if initial is None:
            initial = fit_residue(estimate_kernel(specification.events), structure).kernel
        seed = starting_values(specification, initial)

    if plan.start == "prior":
        population = from_prior(density, seed, rng)
        if earlier and not plan.surrogate_events:  # a surrogate holds only near its own points
            # Tempering can pass a narrow mode by, which an optimizer has found.
            population.add(approximate(density, earlier, rng).mixture, population.batch)
    else:
        estimates = earlier or [Estimate(structure, seed)]
        population = from_mode(density, estimates, rng, other_modes=plan.start == "mode")

    budget = min(budget or settings.max_evaluations, settings.max_evaluations)
    statistics: dict[str, float] = {}
    if plan.sampler == "nuts":
        from .nuts import run_nuts  # it imports PyMC

        run, statistics["divergences"] = run_nuts(density, population, settings)
    elif delayed := delayed_acceptance(density, rng):
        run = run_pcn(
            population, density.diagnose, settings.chains, settings.draws, budget, delayed
        )
    else:
        run = run_independence(
            population, density.diagnose, settings.chains, settings.draws, budget
        )
    if not run.stationary:
        statistics["unsteady"] = 1

    posterior = density.posterior(run.points)
    if isinstance(density.solver, SpaceSolver):
        draws = density.prior(run.points.reshape(-1, specification.size))[2]
        statistics[ERROR_IN_SPACE] = error_in_space(density.solver, draws)
    result = Fit(
        specification,
        posterior,
        run.diagnostics or density.diagnose(run.points),
        initial,
        run.log_evidence,
        run.log_evidence_se,
        settings,
        {"sampler": plan.sampler, "evaluations": run.evaluations, **statistics},
        plan=plan,
    )
    if run.terms is not None:
        result._keep_pointwise(run.terms)
    return result

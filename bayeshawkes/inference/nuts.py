"""The route through ``pm.sample``: NUTS, with a slice step for each pulse's length."""

import warnings

import pymc as pm

from ..models.building import assemble
from ..sampling.convergence import Run
from ..sampling.independence import marginal_likelihood, warm_population
from ..sampling.population import Population
from .density import Density
from .settings import Settings


def run_nuts(density: Density, explored: Population, settings: Settings) -> tuple[Run, int]:
    """Start each chain from a draw of the tempered population, so that all find the main mode.

    Returns the run, and the number of divergences.
    """
    rng, free = explored.rng, list(density.coordinates.priors)
    starts = density.coordinates.values(explored.resample(settings.chains))[0]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode")
        idata = pm.sample(
            # Its draws are not thinned, as the batched sampler's are, so it takes twice as many.
            draws=2 * settings.draws,
            tune=max(settings.draws, 300),
            chains=settings.chains,
            cores=1,
            initvals=[{name: starts[name][i] for name in free} for i in range(settings.chains)],
            init="adapt_diag",
            nuts_sampler="pymc",
            random_seed=rng,
            model=assemble(density.specification),
            compute_convergence_checks=False,
            progressbar=False,
            quiet=True,
        )
    values = {name: idata.posterior[name].to_numpy()[:, 1::2] for name in free}
    points = density.coordinates.points(values | density.specification.fixed)
    population = warm_population(density.target(), points, rng)
    evidence = marginal_likelihood(population.add(population.propose(), 4000)[1])
    stats = idata.sample_stats
    steps = int(stats["n_steps"].sum()) if "n_steps" in stats else 0
    run = Run(points.reshape(settings.chains, settings.draws, -1), *evidence, steps)
    return run, int(stats["diverging"].sum()) if "diverging" in stats else 0

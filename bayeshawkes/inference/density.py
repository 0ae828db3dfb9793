"""A PyMC model's log density in the sampler's coordinates, for a batch of points at once."""

import numpy as np

from ..aliases import Values
from ..effects import Parameters
from ..likelihood.record import cuts_around
from ..likelihood.solver import WHOLE
from ..models import Specification
from ..models.limits import Barrier
from ..sampling.convergence import Diagnostics
from ..sampling.mode import PointwiseTarget
from ..sampling.population import Target
from .coordinates import Coordinates, Straightened
from .diagnostics import diagnose
from .plan import Plan, make_plan


class Density:
    """Assembles the PyMC model, and reads the priors and the likelihood from its graph.

    The model's own Op takes one draw at a time, where this gives its solver a whole batch.
    """

    def __init__(self, specification: Specification, plan: Plan | None = None) -> None:
        from .graph import BatchedModel  # it imports PyMC, which only the workers of a search need

        self.specification, self.plan = specification, plan or make_plan(specification)
        specification.require_a_cause()
        self.model = BatchedModel(specification)
        self.solver = self.model.solver
        self.coordinates = (Straightened if self.plan.straightened else Coordinates)(specification)
        columns = self.coordinates.columns
        cutoffs = {
            k: x for k, x in specification.structure.cutoff_variables.items() if k in columns
        }
        #: The coordinates that place a cutoff, and those of them along which the likelihood jumps.
        self.cutoffs = [columns[name].start for name in cutoffs]
        self.rough = [columns[name].start for name, jumps in cutoffs.items() if jumps]
        #: Those that place the edge of a kernel in space, which are rough too.
        self.edges: list[int] = []
        if (space := specification.effects.space) and space.has_an_edge:
            for name in {"space_area", "space_growth"} & set(columns):
                self.edges += range(columns[name].start, columns[name].stop)
        self.rough += sorted(self.edges)
        #: The coordinates whose posterior is close to normal, given the others.
        self.near_normal = [
            column
            for name, variable in specification.variables.items()
            if variable.near_normal
            for column in range(columns[name].start, columns[name].stop)
        ]

    def __call__(
        self, points: np.ndarray, cuts: np.ndarray = WHOLE
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the log prior with its Jacobian by point, and the log-likelihood by block too."""
        prior, valid, parameters = self.prior(points)
        terms = np.full((len(cuts) + 1, len(points)), -np.inf)
        if valid.any():
            terms[:, valid] = self.solver.terms(parameters, cuts)
        return prior, terms

    def prior(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, Parameters]:
        """Return the log prior, the points that it allows, and the likelihood's inputs at those."""
        with np.errstate(all="ignore"):
            values, log_jacobian = self.coordinates.values(points)
            prior, inputs = self.model.prior_and_inputs(values)
            prior = prior + log_jacobian
        valid = np.isfinite(prior) & np.isfinite(inputs).all(axis=0)
        parameters = self.model.layout.refill(list(inputs[:, valid]))
        return np.where(valid, prior, -np.inf), valid, parameters

    def target(self, omitted: range = range(0)) -> Target:
        """Return the posterior without the term of the `omitted` events, for a sampler."""
        cuts, kept = cuts_around(omitted, len(self.specification.events))

        def target(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            prior, terms = self(points, cuts)
            return prior, terms[kept].sum(axis=0)

        return target

    def pointwise_target(self, omitted: range = range(0)) -> PointwiseTarget:
        """Return the same with each event's log intensity, for the optimizer.

        A row for n events has sqrt(n) times their log intensity, which gives it their information.
        Any `barrier` counts as part of the likelihood, and has the last rows.
        """
        design, count = self.solver.design, len(self.solver.design)
        cuts, kept = cuts_around(omitted, len(self.specification.events))
        scales = np.sqrt(design.multiplicities)[:, None]
        scales[slice(*design.rows_before(np.array([omitted.start, omitted.stop])))] = 0

        def target(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            prior, valid, parameters = self.prior(points)
            likelihood, barrier = np.full(len(points), -np.inf), self.barrier(points[valid])
            rows = np.ones((count + len(barrier.rows), valid.sum()))
            logs, rows[count:] = rows[:count], barrier.rows
            if valid.any():
                likelihood[valid] = self.solver.terms(parameters, cuts, logs)[kept].sum(axis=0)
                likelihood[valid] += barrier.total
            logs[scales[:, 0] == 0] = 1
            with np.errstate(all="ignore"):
                np.log(logs, out=logs)  # in place, since they can fill gigabytes
                logs *= scales
            if valid.all():
                return prior, likelihood, rows
            at_every_point = np.zeros((len(rows), len(points)))
            at_every_point[:, valid] = rows
            return prior, likelihood, at_every_point

        return target

    def barrier(self, points: np.ndarray) -> Barrier:
        """Return what keeps the optimizer clear of a changing branching ratio's limit."""
        levels = self.specification.excitation_range
        if not levels or self.specification.effects.growth:
            return Barrier(np.zeros((0, len(points))), np.zeros(len(points)))
        with np.errstate(all="ignore"):
            return levels.barrier(self.coordinates.values(points)[0])

    def points(self, values: Values) -> np.ndarray:
        """Return the coordinates of one draw of the free variables, or of several."""
        with np.errstate(all="ignore"):
            return self.coordinates.points(values)

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Return every variable of the model at some points, the deterministic ones too."""
        values = self.coordinates.values(points)[0]
        derived = self.model.deterministics(values)
        return values | {k: x if x.ndim else np.full(len(points), x) for k, x in derived.items()}

    def posterior(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Return every variable by chain and draw, as the points are."""
        values = self.values(points.reshape(-1, points.shape[2]))
        return {name: x.reshape(*points.shape[:2], *x.shape[1:]) for name, x in values.items()}

    def diagnose(self, points: np.ndarray) -> Diagnostics:
        """Return R-hat and ESS of every variable, from points by chain and draw."""
        posterior = self.posterior(points)
        constant = {*self.specification.fixed, *self.model.constants}
        found = diagnose({name: x for name, x in posterior.items() if name not in constant})
        exact = np.ones(1), np.full(1, points[..., 0].size * 1.0)
        return {name: found.get(name, exact) for name in posterior}

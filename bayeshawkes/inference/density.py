"""A PyMC model's log density, evaluated for a batch of points at once."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from ..effects import Parameters
from ..likelihood import Coreset
from ..models import Specification
from ..models.building import derived_variables, log_prior
from ..models.defaults import orderings
from ..priors import Prior
from ..sampling.convergence import Diagnostics
from ..sampling.peak import Surface
from ..sampling.population import Target
from ..sampling.walkers import Guidance
from .coordinates import Coordinates, Straightened
from .diagnostics import diagnose
from .graph import BatchedGraph
from .settings import LONG_RECORD

#: Beyond this many events a climb keeps their intensities in single precision.
_HUGE = 300_000
#: The distance between the probes of a roaming edge, in log lag.
_ROAMING_STEP = 0.12
#: Within so many mean gaps a jump gets twice the probes, more than a panel has nodes. Few events
#: feel it there, so a sample's noise is large in every shape that the probes leave free.
_NEAR = 10
#: The range, in log lag, below which an edge is also probed far to each side.
_PLACED = 0.02


class Density:
    """Takes the priors and the likelihood's inputs from the graphs that make up the model.

    The inputs then go to the likelihood as one batch, where the model's Op takes a single draw.
    """

    def __init__(self, specification: Specification) -> None:
        # Recording a stack trace for each variable is a third of the time of building a graph.
        with pytensor.config.change_flags(traceback__limit=0):
            self._read_graphs(specification)
        self.specification = specification
        events, structure = specification.events, specification.structure
        work = len(events) * (1 if events.marks is None else 4)
        dear = bool(structure.terms) and work * max(len(structure.links), 1) > LONG_RECORD
        straight = dear or structure.sources
        self.coordinates = (Straightened if straight else Coordinates)(specification)
        edges = {
            self.coordinates.columns[factor.variables[factor.shape.edge_parameter]].start: factor
            for term in structure.layout
            for factor in term
            if factor.shape.edge_parameter
        }
        #: The coordinates that place an edge, and those of them at which the likelihood jumps.
        self.edges, self.rough = [*edges], [x for x in edges if edges[x].shape.flat]
        #: The events in a guide. It needs most of those whose intensity an edge can make jump.
        self.guide_size = 1000 + 30 * specification.size + 750 * (len(edges) + len(self.rough))
        #: Whether to follow a guide. One as large as the record spares only a gap factor's edges.
        self.long = dear and (self.guide_size < work or bool(specification.effects.gap))
        #: The coordinates whose posterior is close to normal.
        self.simple = [
            column
            for name, variable in specification.variables.items()
            if variable.simple
            for column in range(specification.size)[self.coordinates.columns[name]]
        ]
        self.likelihood = specification.likelihood()

    def _read_graphs(self, specification: Specification) -> None:
        shapes = specification.shapes
        bounds = orderings(specification.structure, specification.priors)
        #: Each variable's log prior, and the names of that graph's inputs.
        self.priors, free = [], {}
        for name, prior in specification.priors.items():
            side, *other = bounds.get(name, [None])
            graph = _prior_graph(prior, shapes[name], side, pytensor.config.floatX)
            self.priors.append((graph, [name, *other]))
            free[name] = pt.tensor(dtype="float64", shape=shapes[name])
        derived = derived_variables(specification, free)
        self.derived, self.layout = list(derived), specification.parameters(free | derived)
        inputs = map(pt.as_tensor_variable, self.layout.flatten())
        self.graph = BatchedGraph(list(free.values()), [*derived.values(), *inputs])

    def points(self, values: Mapping[str, Any]) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.coordinates.points(values)

    def posterior(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Every variable by chain and draw, as the points are."""
        values = self.values(points.reshape(-1, points.shape[2]))
        return {name: x.reshape(*points.shape[:2], *x.shape[1:]) for name, x in values.items()}

    def diagnose(self, points: np.ndarray) -> Diagnostics:
        return diagnose(self.posterior(points))

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Every variable of the model at some points, the derived ones too."""
        values = self.coordinates.values(points)[0]
        return values | dict(zip(self.derived, self.graph(*values.values()), strict=False))

    def __call__(
        self, points: np.ndarray, cuts: Sequence[int] | np.ndarray = ()
    ) -> tuple[np.ndarray, np.ndarray]:
        """The log prior in the points' coordinates, and the likelihood's terms by stretch."""
        prior, valid, parameters = self._inputs(points)
        terms = np.full((len(cuts) + 1, len(points)), -np.inf)
        if valid.any():
            terms[:, valid] = self.likelihood.terms(parameters, cuts)
        return prior, terms

    def target(self, omitted: range = range(0)) -> Target:
        """The posterior, without the term of the `omitted` events."""
        cuts, kept = self.likelihood.stretches_around(omitted)

        def target(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            prior, terms = self(points, cuts)
            return prior, terms[kept].sum(axis=0)

        return target

    def surface(self, omitted: range = range(0)) -> Surface:
        """The same for a climb."""
        cuts, kept = self.likelihood.stretches_around(omitted)

        def surface(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            prior, valid, parameters = self._inputs(points)
            count, likelihood = len(self.specification.events), np.full(len(points), -np.inf)
            rates = np.ones((count, valid.sum()), "f4" if count > _HUGE else "f8")
            if valid.any():
                likelihood[valid] = self.likelihood.terms(parameters, cuts, rates)[kept].sum(axis=0)
            rates[omitted.start : omitted.stop] = 1
            with np.errstate(all="ignore"):
                np.log(rates, out=rates)  # in place: they can fill gigabytes
            if valid.all():
                return prior, likelihood, rates
            logs = np.zeros((count, len(points)), rates.dtype)
            logs[:, valid] = rates
            return prior, likelihood, logs

        return surface

    def guide(
        self, probes: np.ndarray | None, rng: np.random.Generator, omitted: range = range(0)
    ) -> Target:
        """A cheap stand-in for `target` around some points, or a rough one for anywhere."""
        parameters, edges = None, self.edges
        limits = np.full(len(edges), -np.inf), np.full(len(edges), np.inf)
        if probes is not None:
            near = np.log(_NEAR / self.specification.events.rate)
            dense = {column: near if column in self.rough else -np.inf for column in edges}
            probes = _probes(probes, 160 + 5 * self.specification.size, dense)
            _, valid, parameters = self._inputs(probes)
            limits = probes[valid][:, edges].min(axis=0), probes[valid][:, edges].max(axis=0)
        coreset = Coreset(self.likelihood, parameters, self.guide_size, rng, omitted)

        def target(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            # Past the probes' edges lie jumps that the coreset does not know of, so it just falls.
            inside = points.copy()
            inside[:, edges] = np.clip(points[:, edges], *limits)
            prior, valid, parameters = self._inputs(inside)
            likelihood = np.full(len(points), -np.inf)
            if valid.any():
                likelihood[valid] = coreset(parameters)
            excess = abs(points - inside)[:, edges] / (limits[1] - limits[0] + 1e-12)
            if (outside := excess.any(axis=1)).any():
                # The fall goes with the prior, so that tempering does not flatten it.
                prior[outside] = self._inputs(points[outside])[0] - 10 * excess[outside].sum(axis=1)
            return prior, likelihood

        return target

    def guidance(
        self, rng: np.random.Generator, surrounded: bool, omitted: range = range(0)
    ) -> Guidance | None:
        """What lets walkers spare a long record's likelihood. `omitted` is whole stretches."""
        cuts = self.specification.cuts

        def exact(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            prior, terms = self(points, cuts)
            return terms, prior + terms[
                [start not in omitted for start in [0, *cuts.tolist()]]
            ].sum(axis=0)

        return (
            Guidance(exact, lambda x: self.guide(x, rng, omitted), surrounded)
            if self.long
            else None
        )

    def _inputs(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, Parameters]:
        """The log prior, which points it allows, and the likelihood's inputs at those."""
        with np.errstate(all="ignore"):
            values, jacobian = self.coordinates.values(points)
            inputs = self.graph(*values.values())[len(self.derived) :]
            prior = jacobian + sum(f(*(values[x] for x in names))[0] for f, names in self.priors)
        matrix = np.array(np.broadcast_arrays(*inputs))
        valid = np.isfinite(prior) & np.isfinite(matrix).all(axis=0)
        return np.where(valid, prior, -np.inf), valid, self.layout.refill(list(matrix[:, valid]))


@lru_cache(maxsize=256)
def _prior_graph(prior: Prior, shape: tuple[int, ...], side: str | None, _: str) -> BatchedGraph:
    """Kept for each precision, since building is slow and a search asks for the same few."""
    inputs, output = log_prior(prior, shape, side)
    return BatchedGraph(inputs, [output])


def _probes(points: np.ndarray, count: int, edges: Mapping[int, float]) -> np.ndarray:
    """The first points, and more that cover each edge's whole range and a little beyond.

    `edges` gives, by coordinate, the value below which they lie twice as close.
    """
    probes, more = points[:count].copy(), []
    for column, near in edges.items():
        x = points[:, column]
        steps = np.arange(x.min() - 0.5, x.max() + 0.5, max(_ROAMING_STEP, np.ptp(x) / 150))
        bins = steps.searchsorted(x)
        loose = np.flatnonzero(np.bincount(bins)[bins] < len(x) / 10)
        if np.ptp(x) > 1 and len(loose):
            # Where an edge roams, chance would leave gaps between the probes. Each step borrows the
            # nearest point that is not in a crowd, whose edge the data would not let move.
            steps = np.r_[steps, steps[steps < near] + (steps[1] - steps[0]) / 2]
            more.append(points[loose[abs(np.subtract.outer(steps, x[loose])).argmin(axis=1)]])
            more[-1][:, column] = steps
        else:
            probes[::5, column] += 0.6 * (probes[::5, column] - np.median(x))
            more.append(points[[x.argmin(), x.argmax()]])
        if np.ptp(x) < _PLACED:
            # The points may be on a lesser peak, and a guide would keep them in its probes' range.
            offsets = np.outer(np.geomspace(0.6, 5, 12) * np.ptp(x), [-1, 1]).ravel()
            more.append(points[np.arange(len(offsets)) % len(points)])
            more[-1][:, column] = np.median(x) + offsets
    return np.vstack([probes, *more])

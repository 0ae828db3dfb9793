"""A PyMC model's log density, evaluated for a batch of points at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor
from pymc.logprob.basic import conditional_logp
from pytensor.graph.replace import clone_replace

from ..models import Specification
from ..models.building import assemble
from .coordinates import Coordinates, Straightened
from .graph import BatchedGraph

#: Beyond this many events, evaluations are dear enough to be worth sparing.
LONG_RECORD = 30_000


class Density:
    """Reads the priors and the likelihood's inputs off the model's own graph.

    The inputs then go to the likelihood as one batch, where the model's Op takes a single draw.
    """

    def __init__(self, specification: Specification) -> None:
        # Recording a stack trace for each variable is a third of the time of building a graph.
        with pytensor.config.change_flags(traceback__limit=0):
            self._build(specification)

    def _build(self, specification: Specification) -> None:
        self.specification = specification
        self.model: pm.Model = assemble(specification)
        long = len(specification.events) > LONG_RECORD and bool(specification.structure.terms)
        self.coordinates = (Straightened if long else Coordinates)(specification)
        #: On a long record each distinct edge costs a pass over the events: their coordinates.
        self.costly = [
            self.coordinates.columns[factor.variables[factor.shape.edge_parameter]].start
            for term in specification.structure.layout
            for factor in term[-1:]
            if factor.shape.edge_parameter and long
        ]
        self.likelihood = specification.likelihood()
        model, observed = self.model, self.model["events"]
        inputs = {rv: rv.type(name=rv.name) for rv in model.free_RVs}
        logps = conditional_logp({**inputs, observed: model.rvs_to_values[observed]})
        terms = logps.pop(model.rvs_to_values[observed]).owner
        self.layout = terms.op.layout
        self.derived = [variable.name for variable in model.deterministics]
        derived = clone_replace(model.deterministics, inputs)
        prior = sum(logp.sum() for logp in logps.values())
        self.graph = BatchedGraph(list(inputs.values()), [prior, *terms.inputs])
        self.derive = BatchedGraph(list(inputs.values()), derived)

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Every variable of the model at some points, the derived ones too."""
        values = self.coordinates.values(points)[0]
        return values | dict(zip(self.derived, self.derive(*values.values()), strict=True))

    def __call__(
        self, points: np.ndarray, cuts: Sequence[int] | np.ndarray = ()
    ) -> tuple[np.ndarray, np.ndarray]:
        """The log prior in the points' coordinates, and the likelihood's terms by stretch."""
        with np.errstate(all="ignore"):
            values, jacobian = self.coordinates.values(points)
            prior, *inputs = self.graph(*values.values())
            prior = prior + jacobian
        matrix = np.array(np.broadcast_arrays(*inputs))
        valid = np.isfinite(prior) & np.isfinite(matrix).all(axis=0)
        terms = np.full((len(cuts) + 1, len(points)), -np.inf)
        if valid.any():
            terms[:, valid] = self.likelihood.terms(
                self.layout.refill(list(matrix[:, valid])), cuts
            )
        return np.where(valid, prior, -np.inf), terms

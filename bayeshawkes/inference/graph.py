"""Evaluate a PyMC model's graph on a batch of points, with NumPy and without compiling.

This is the one file that walks PyTensor's graphs, and so relies on how its operations are made.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from importlib import import_module

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.replace import vectorize_graph
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import Alloc
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from scipy import special

from ..aliases import Draws, Value
from ..models import Specification
from ..models.building import assemble

Step = Callable[..., Sequence[Value]]

#: Scalar operations that PyTensor's Python backend would loop over, or that have a quicker form.
_UFUNCS: dict[str, Callable[..., Value]] = {
    "Add": lambda *xs: reduce(np.add, xs),
    "Mul": lambda *xs: reduce(np.multiply, xs),
    "AND": lambda *xs: reduce(np.bitwise_and, xs),
    "OR": lambda *xs: reduce(np.bitwise_or, xs),
    "Identity": lambda x: x,
    "Cast": lambda x: x,
    "Second": lambda like, x: np.broadcast_arrays(like, x)[1],
    "Softplus": lambda x: np.logaddexp(0, x),
    "Log1mexp": lambda x: np.where(x < -0.7, np.log1p(-np.exp(x)), np.log(-np.expm1(x))),
    "Erfcx": special.erfcx,
}


class BatchedModel:
    """The assembled PyMC model of a specification, as functions of a batch of draws."""

    def __init__(self, specification: Specification) -> None:
        # Recording a stack trace for each variable would be a third of the time.
        with pytensor.config.change_flags(traceback__limit=0, floatX="float64"):
            model = assemble(specification)
            (observed,), free = model.observed_RVs, model.free_RVs
            self.solver, self.layout = (
                observed.owner.op.terms.solver,
                observed.owner.op.terms.layout,
            )
            self._free, self._derived = (
                [x.name for x in xs] for xs in (free, model.deterministics)
            )
            # A variable stands for its own value, which spares PyMC's slow rewriting of the graph.
            log_prior = pt.add(*(pm.logp(variable, variable).sum() for variable in free))
            inputs = map(_as_scalar, observed.owner.op.dist_params(observed.owner))
            self._prior_and_inputs = BatchedGraph(free, [log_prior, *inputs])
            self._deterministics = BatchedGraph(free, model.deterministics)
        #: The deterministic variables that depend on fixed ones alone.
        self.constants = [x.name for x in model.deterministics if x in self._deterministics.known]

    def prior_and_inputs(self, values: Draws) -> tuple[np.ndarray, np.ndarray]:
        """Return the log prior by draw, and the inputs of the likelihood by input and draw."""
        log_prior, *inputs = self._prior_and_inputs(*(values[name] for name in self._free))
        return log_prior, np.array(np.broadcast_arrays(*inputs))

    def deterministics(self, values: Draws) -> dict[str, np.ndarray]:
        """Return the model's deterministic variables."""
        found = self._deterministics(*(values[name] for name in self._free))
        return dict(zip(self._derived, found, strict=True))


def _as_scalar(parameter: Value) -> Value:
    """Undo the axis that PyTensor gives to a scalar parameter of a vector of observations."""
    expanded = parameter.ndim and parameter.owner and isinstance(parameter.owner.op, DimShuffle)
    return parameter.owner.inputs[0] if expanded else parameter.squeeze()


class BatchedGraph:
    """Outputs of one point's graph as a function of inputs with a leading batch axis.

    A model's priors take a hundred operations on small arrays. Compiling them takes seconds,
    and walking the graph takes a millisecond for a whole batch.
    """

    def __init__(self, inputs: Sequence[Value], outputs: Sequence[Value]) -> None:
        self.inputs, self.outputs = list(inputs), list(outputs)
        self.known: dict[Value, Value] = {}
        self.steps: list[tuple[Step, Sequence[Value], Sequence[Value]]] = []
        #: The variables that have a value, and those whose value has the batch axis.
        self._reached, self._batched = set(inputs), set(inputs)
        with np.errstate(all="ignore"), pytensor.config.change_flags(mode="FAST_COMPILE"):
            self._reach(outputs)

    def __call__(self, *arrays: np.ndarray) -> list[np.ndarray]:
        known = self.known | dict(zip(self.inputs, arrays, strict=True))
        with np.errstate(all="ignore"):
            for step, inputs, outputs in self.steps:
                known.update(zip(outputs, step(*[known[x] for x in inputs]), strict=True))
        return [known[x] for x in self.outputs]

    def _reach(self, variables: Sequence[Value]) -> None:
        """Add the steps that lead to some variables, and no others."""
        waiting = list(variables)
        while waiting:
            if (variable := waiting.pop()) in self._reached:
                continue
            if isinstance(variable, Constant):
                self.known[variable] = variable.data
                self._reached.add(variable)
                continue
            node = variable.owner
            inputs = node.inputs[:1] if (passed := _passes_on(node)) else node.inputs
            if missing := [x for x in inputs if x not in self._reached]:
                waiting += [variable, *missing]
                continue
            step = _copy if passed else _broadcasting(node)
            if self._batched.isdisjoint(inputs):
                self._add(step or _performed(node), inputs, node.outputs)
            elif step:
                self._add(step, inputs, node.outputs)
                self._batched.update(node.outputs)
            else:
                self._add_vectorized(node)

    def _add_vectorized(self, node: Apply) -> None:
        """Have PyTensor give the batch axis to an operation that does not broadcast."""
        twins = {
            x: pt.tensor(dtype=x.dtype, shape=(None, *x.type.shape))
            for x in node.inputs
            if x in self._batched
        }
        self._add(_copy, list(twins), list(twins.values()))
        self._reach(results := vectorize_graph(node.outputs, twins))
        self._add(_copy, results, node.outputs)
        self._batched.update(
            x for x, y in zip(node.outputs, results, strict=True) if y.ndim > x.ndim
        )

    def _add(self, step: Step, inputs: Sequence[Value], outputs: Sequence[Value]) -> None:
        self._reached.update(outputs)
        if all(x in self.known for x in inputs):
            self.known.update(zip(outputs, step(*(self.known[x] for x in inputs)), strict=True))
        else:
            self.steps.append((step, inputs, outputs))


def _copy(*values: Value) -> Sequence[Value]:
    return values


def _passes_on(node: Apply) -> bool:
    """Checks guard the priors' parameters, and those were checked when the priors were made."""
    return isinstance(node.op, CheckAndRaise | ViewOp) or (
        type(node.op) is Alloc and node.inputs[0].type == node.outputs[0].type
    )


def _broadcasting(node: Apply) -> Step | None:
    """The NumPy function of an elementwise operation, to which a leading axis is nothing new."""
    if not isinstance(node.op, Elemwise):
        return None
    function = _UFUNCS.get(type(node.op.scalar_op).__name__)
    if function is None:
        if not (spec := getattr(node.op.scalar_op, "nfunc_spec", None)):
            return None
        module, _, name = spec[0].rpartition(".")
        function = getattr(import_module(module or "numpy"), name)
    dtype = node.outputs[0].dtype
    # PyTensor stores constants in the smallest type that holds them, and widens them here.
    wide = float if dtype == "float64" else None
    return lambda *xs: [np.asarray(function(*[np.asarray(x, wide) for x in xs]), dtype)]


def _performed(node: Apply) -> Step:
    node.op.prepare_node(node, None, None, "py")

    def perform(*xs: Value) -> list[Value]:
        storage: list[list[Value]] = [[None] for _ in node.outputs]
        node.op.perform(node, list(xs), storage)
        return [cell[0] for cell in storage]

    return perform

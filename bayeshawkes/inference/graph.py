"""Evaluate a PyTensor graph on a batch of points, with NumPy and without compiling."""

from collections.abc import Callable, Sequence
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Constant
from pytensor.graph.replace import vectorize_graph
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import Alloc
from pytensor.tensor.elemwise import Elemwise
from scipy import special

Step = Callable[..., Sequence[Any]]

#: Scalar operations that PyTensor's Python backend would loop over, or that have a quicker form.
_UFUNCS: dict[str, Callable[..., Any]] = {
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


class BatchedGraph:
    """Outputs of one point's graph as a function of inputs with a leading batch axis.

    A model's priors take a hundred operations on small arrays. Compiling them takes seconds,
    and walking the graph takes a millisecond for a whole batch.
    """

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        self.inputs, self.outputs = list(inputs), list(outputs)
        self.known: dict[Any, Any] = {}
        self.steps: list[tuple[Step, Sequence[Any], Sequence[Any]]] = []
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

    def _reach(self, variables: Sequence[Any]) -> None:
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

    def _add_vectorized(self, node: Any) -> None:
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

    def _add(self, step: Step, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        self._reached.update(outputs)
        if all(x in self.known for x in inputs):
            self.known.update(zip(outputs, step(*(self.known[x] for x in inputs)), strict=True))
        else:
            self.steps.append((step, inputs, outputs))


def _copy(*values: Any) -> Sequence[Any]:
    return values


def _passes_on(node: Any) -> bool:
    """Checks guard the priors' parameters, and those were checked when the priors were made."""
    return isinstance(node.op, CheckAndRaise | ViewOp) or (
        type(node.op) is Alloc and node.inputs[0].type == node.outputs[0].type
    )


def _broadcasting(node: Any) -> Step | None:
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


def _performed(node: Any) -> Step:
    node.op.prepare_node(node, None, None, "py")

    def perform(*xs: Any) -> list[Any]:
        storage: list[list[Any]] = [[None] for _ in node.outputs]
        node.op.perform(node, list(xs), storage)
        return [cell[0] for cell in storage]

    return perform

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
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import Alloc
from pytensor.tensor.elemwise import Elemwise
from scipy import special

#: Scalar operations that PyTensor's Python backend would loop over, element by element.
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
    and walking the vectorized graph takes a millisecond for a whole batch.
    """

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        self.inputs = [pt.tensor(dtype=x.dtype, shape=(None, *x.type.shape)) for x in inputs]
        self.outputs = vectorize_graph(list(outputs), dict(zip(inputs, self.inputs, strict=True)))
        self.known = {x: x.data for x in self.outputs if isinstance(x, Constant)}
        self.steps = []
        with np.errstate(all="ignore"), pytensor.config.change_flags(mode="FAST_COMPILE"):
            for node in toposort(self.outputs):
                self.known |= {x: x.data for x in node.inputs if isinstance(x, Constant)}
                step = _evaluator(node)
                if all(x in self.known for x in node.inputs):
                    results = step(*(self.known[x] for x in node.inputs))
                    self.known |= zip(node.outputs, results, strict=True)
                else:
                    self.steps.append((step, node.inputs, node.outputs))

    def __call__(self, *arrays: np.ndarray) -> list[np.ndarray]:
        known = self.known | dict(zip(self.inputs, arrays, strict=True))
        with np.errstate(all="ignore"):
            for step, inputs, outputs in self.steps:
                known.update(zip(outputs, step(*(known[x] for x in inputs)), strict=True))
        return [known[x] for x in self.outputs]


def _evaluator(node: Any) -> Callable[..., list[Any]]:
    op = node.op
    core, same = getattr(op, "core_op", op), node.inputs[0].type == node.outputs[0].type
    if isinstance(core, CheckAndRaise | ViewOp) or (
        core is not op and type(core) is Alloc and same
    ):
        # These pass their input on, which Blockwise would do draw by draw. The checks guard the
        # priors' parameters, and those were checked when the priors were made.
        return lambda value, *conditions: [value]
    if isinstance(op, Elemwise):
        function = _UFUNCS.get(type(op.scalar_op).__name__)
        if function is None and (spec := getattr(op.scalar_op, "nfunc_spec", None)):
            module, _, name = spec[0].rpartition(".")
            function = getattr(import_module(module or "numpy"), name)
        if function is not None:
            dtype = node.outputs[0].dtype
            # PyTensor stores constants in the smallest type that holds them, and widens them here.
            wide = float if dtype == "float64" else None
            return lambda *xs: [np.asarray(function(*(np.asarray(x, wide) for x in xs)), dtype)]
    op.prepare_node(node, None, None, "py")

    def perform(*xs: Any) -> list[Any]:
        storage: list[list[Any]] = [[None] for _ in node.outputs]
        op.perform(node, list(xs), storage)
        return [cell[0] for cell in storage]

    return perform

"""The Hawkes likelihood and its gradient as PyTensor Ops, for the C and the Numba backend."""

from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba import literal_unroll, njit, typeof, types
from pytensor.compile import optdb
from pytensor.gradient import grad_undefined
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import in2out, node_rewriter

from ..effects import Parameters
from ..likelihood import Likelihood
from ..likelihood.single import SingleDraw
from ..likelihood.single_loops import evaluate


class _OnSingleDraw(Op):
    def __init__(self, single: SingleDraw) -> None:
        self.single = single

    def __setstate__(self, state: dict[str, Any]) -> None:
        # In a chain's own process, a function is linked again without being rewritten.
        _register_with_numba()
        self.__dict__.update(state)


class StretchTerms(_OnSingleDraw):
    """The log-likelihood of each stretch of time, from the scalars of `Parameters.flatten`."""

    def __init__(self, likelihood: Likelihood, layout: Parameters, cuts: np.ndarray) -> None:
        super().__init__(SingleDraw(likelihood, layout, cuts))
        self.likelihood, self.layout, self.cuts = likelihood, self.single.layout, cuts

    @property
    def jumps(self) -> list[int]:
        """The inputs that place a flat shape's edge. The likelihood jumps as they pass each lag."""
        factors = [factor for term in self.layout.kernel.terms for factor in term.factors]
        flags = [f.flat and name == f.edge_parameter for f in factors for name in f.names()]
        return [index for index, flag in enumerate(flags, 1) if flag]

    def make_node(self, *inputs: Any) -> Apply:
        scalars = [pt.as_tensor_variable(value).astype("float64") for value in inputs]
        return Apply(self, scalars, [pt.tensor(shape=(len(self.cuts) + 1,), dtype="float64")])

    def perform(self, node: Apply, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        outputs[0][0] = self.single.terms(np.array(inputs))

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        gradient, jumps = _Gradient(self.single)(cotangents[0], *inputs), self.jumps
        # Having no gradient makes PyMC give a variable a gradient-free step.
        return [
            grad_undefined(self, i, value) if i in jumps else gradient[i]
            for i, value in enumerate(inputs)
        ]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


class _Gradient(_OnSingleDraw):
    """From a weight for each stretch, and the same scalars."""

    def make_node(self, cotangent: Any, *inputs: Any) -> Apply:
        output = pt.tensor(shape=(len(inputs),), dtype="float64")
        return Apply(self, [cotangent.astype("float64"), *inputs], [output])

    def perform(self, node: Apply, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        outputs[0][0] = self.single.gradient(np.array(inputs[1:]), inputs[0])


def _register_with_numba() -> None:
    """Not on import: loading that backend takes half a second, which a search can spare."""
    from pytensor.link.numba.dispatch import numba_funcify

    numba_funcify.register(_OnSingleDraw, partial(_for_numba, numba_funcify.dispatch(object)))


@node_rewriter([StretchTerms, _Gradient])
def _before_numba(fgraph: Any, node: Apply) -> None:
    _register_with_numba()


optdb.register("hawkes_numba", in2out(_before_numba), "numba", position=0, overwrite_existing=True)


def _for_numba(object_mode: Any, op: _OnSingleDraw, node: Apply, **options: Any) -> Any:
    if not op.single.compiled:
        return object_mode(op, node=node, **options)
    plan, vector = op.single.plan, typeof(np.zeros(0))
    signature = typeof(plan), vector, vector
    evaluate.compile(signature)
    # Called by its address. Called by name, it would be linked in and optimized again, for seconds.
    address = types.CompileResultWAP(evaluate.overloads[signature])

    def terms(*inputs: Any) -> np.ndarray:
        return address(plan, _gather(inputs), np.zeros(0))

    def gradient(cotangent: np.ndarray, *inputs: Any) -> np.ndarray:
        return address(plan, _gather(inputs), cotangent.copy())

    return njit(terms if isinstance(op, StretchTerms) else gradient)


@njit
def _gather(scalars: Any) -> np.ndarray:
    point, index = np.empty(len(scalars)), 0
    for scalar in literal_unroll(scalars):
        point[index] = scalar.item()
        index += 1  # noqa: SIM113 (literal_unroll allows no enumerate)
    return point

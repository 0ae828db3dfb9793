"""The Hawkes likelihood and its gradient as PyTensor Ops, for the C and the Numba backend."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
import pytensor.tensor as pt
from numba import literal_unroll, njit
from pytensor.compile import optdb
from pytensor.gradient import grad_undefined
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import in2out, node_rewriter

from ..aliases import Value
from ..compiling import by_address
from ..effects import Parameters
from ..likelihood import BatchedSolver, CompiledSolver, TableSolver
from ..likelihood.compiled_loops import evaluate

#: Where an Op puts each of its outputs.
Outputs = list[list[np.ndarray]]


class _OnOneDraw(Op):
    """Takes the scalars of `Parameters.flatten`, for parameters that are laid out like `layout`.

    It runs in compiled loops where they support the model, and otherwise as a batch of one draw.
    """

    def __init__(self, solver: BatchedSolver, layout: Parameters, cuts: np.ndarray) -> None:
        self.solver, self.cuts = solver, cuts
        self.layout = layout.refill([1.0] * len(layout.flatten()))
        design = solver.design
        supported = CompiledSolver.supports(
            layout, design.events, design.background, design.excitation
        )
        self.compiled = CompiledSolver(cast(TableSolver, solver)) if supported else None

    def __setstate__(self, state: dict[str, object]) -> None:
        # In a chain's own process, a function is linked again without being rewritten.
        _register_with_numba()
        self.__dict__.update(state)


class BlockTerms(_OnOneDraw):
    """The log-likelihood of each block of time."""

    @property
    def jumps(self) -> list[int]:
        """The inputs that place a flat shape's cutoff. The likelihood jumps as they pass a lag."""
        factors = [factor for term in self.layout.kernel.terms for factor in term.factors]
        flags = [f.flat and name == f.cutoff_parameter for f in factors for name in f.names()]
        return [index for index, flag in enumerate(flags, 1) if flag]

    def at(self, point: np.ndarray) -> np.ndarray:
        """Return the terms at one point."""
        if self.compiled:
            return self.compiled.at(self.layout, self.cuts, point, np.zeros(0))
        parameters = self.layout.refill(list(point[:, None]))
        if all(value >= 0 for value in (parameters.mu, *parameters.kernel.parameters)):
            return self.solver.terms(parameters, self.cuts)[:, 0]
        return np.full(len(self.cuts) + 1, -np.inf)

    def make_node(self, *inputs: Value) -> Apply:
        scalars = [pt.as_tensor_variable(value).astype("float64") for value in inputs]
        return Apply(self, scalars, [pt.tensor(shape=(len(self.cuts) + 1,), dtype="float64")])

    def perform(self, node: Apply, inputs: list[np.ndarray], outputs: Outputs) -> None:
        outputs[0][0] = self.at(np.array(inputs))

    def pullback(
        self, inputs: list[Value], outputs: list[Value], cotangents: list[Value]
    ) -> list[Value]:
        gradient = BlockGradient(self.solver, self.layout, self.cuts)(cotangents[0], *inputs)
        # Having no gradient makes PyMC give a variable a gradient-free step.
        return [
            grad_undefined(self, index, value) if index in self.jumps else gradient[index]
            for index, value in enumerate(inputs)
        ]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


class BlockGradient(_OnOneDraw):
    """The gradient of the terms' sum, weighted by a cotangent, with the cutoffs held still."""

    def at(self, point: np.ndarray, cotangent: np.ndarray) -> np.ndarray:
        """Return the gradient at one point."""
        if self.compiled:
            return self.compiled.at(self.layout, self.cuts, point, np.array(cotangent, dtype=float))
        return cotangent @ self.solver.jacobian(self.layout.refill(list(point[:, None])), self.cuts)

    def make_node(self, cotangent: Value, *inputs: Value) -> Apply:
        output = pt.tensor(shape=(len(inputs),), dtype="float64")
        return Apply(self, [cotangent.astype("float64"), *inputs], [output])

    def perform(self, node: Apply, inputs: list[np.ndarray], outputs: Outputs) -> None:
        outputs[0][0] = self.at(np.array(inputs[1:]), inputs[0])


def _register_with_numba() -> None:
    """Do this only when needed, since loading that backend takes half a second."""
    from pytensor.link.numba.dispatch import numba_funcify

    numba_funcify.register(_OnOneDraw, partial(_for_numba, numba_funcify.dispatch(object)))


@node_rewriter([BlockTerms, BlockGradient])
def _before_numba(fgraph: object, node: Apply) -> None:
    _register_with_numba()


optdb.register("hawkes_numba", in2out(_before_numba), "numba", position=0, overwrite_existing=True)


def _for_numba(
    object_mode: Callable[..., object], op: _OnOneDraw, node: Apply, **options: object
) -> object:
    if not op.compiled or op.layout.mark_effect is not None:  # Python picks a mark effect's tables
        return object_mode(op, node=node, **options)
    tables = op.compiled.tables(op.layout, op.cuts)
    address = by_address(evaluate, tables, np.zeros(0), np.zeros(0))

    def terms(*inputs: np.ndarray) -> np.ndarray:
        return address(tables, _gather(inputs), np.zeros(0))

    def gradient(cotangent: np.ndarray, *inputs: np.ndarray) -> np.ndarray:
        return address(tables, _gather(inputs), cotangent.copy())

    return njit(terms if isinstance(op, BlockTerms) else gradient)


@njit
def _gather(scalars: tuple[np.ndarray, ...]) -> np.ndarray:
    point, index = np.empty(len(scalars)), 0
    for scalar in literal_unroll(scalars):
        point[index] = scalar.item()
        index += 1  # noqa: SIM113 (literal_unroll allows no enumerate)
    return point

"""The Hawkes likelihood as a PyMC distribution.

This is the one file that uses PyMC's private `_logprob`, which registers a log density.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob
from pytensor.compile import optdb
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.shape import Shape

from ..aliases import Moment, Span, Value
from ..effects import Effects, Intensity, Modulator, Parameters
from ..effects.background import BackgroundArgument
from ..effects.given import given_parameters
from ..effects.shocks import Shocks
from ..errors import InputError, require_count
from ..events import Events, as_events
from ..events.cells import occupied_cells
from ..events.rounding import as_declared
from ..kernels import Kernel
from ..likelihood import BatchedSolver, table_solver
from ..likelihood.record import BLOCKS, block_cuts
from ..simulation.records import new_levels, replicas
from .cutoff_step import claim
from .operations import BlockTerms

_OTHER_EVENTS = (
    "this model's events cannot be replaced, as by pm.observe: its window, marks and priors belong "
    "to those it was built on; call bayeshawkes.build_model or bayeshawkes.Hawkes with the new "
    "events, or score them with bayeshawkes.score"
)


class HawkesRV(RandomVariable):
    """The times or counts. A CustomDist would register a class, and keep its events for ever."""

    name, dtype, _print_name = "hawkes", "float64", ("Hawkes", r"\operatorname{Hawkes}")
    __props__ = (*RandomVariable.__props__, "terms")

    def __init__(self, terms: BlockTerms, **properties: Value) -> None:
        self.terms = terms
        signature = ",".join(["()"] * len(terms.layout.flatten())) + "->()"
        super().__init__(**properties | {"signature": signature})

    def make_node(self, *inputs: Value) -> Apply:
        # With its length left open, other events of any number meet our refusal, not PyTensor's.
        node = super().make_node(*inputs)
        rng, times = node.outputs
        open_ended = pt.tensor(dtype=times.dtype, shape=(None,) * times.ndim)
        return Apply(self, node.inputs, [rng.type(), open_ended])

    def rng_fn(self, rng: np.random.Generator, *arguments: Value) -> np.ndarray:
        """Simulate the record, and return as many values as were observed.

        For times, they are those of each sequence's first events, censored at the end of its
        window. For counts, they are those of the cells that the record has occupied.
        """
        solver, (*inputs, _) = self.terms.solver, arguments
        events, parameters = (
            solver.design.events,
            self.terms.layout.refill([*map(np.ravel, inputs)]),
        )
        if solver.design.all_events is not None:
            raise InputError("one type of a network cannot be simulated without the others")
        if not np.isfinite(parameters.matrix()).all():  # as if a kernel ends before its delay
            return np.full(len(solver.design.observed), np.nan)
        intensity, cells = Intensity(solver.weights.effects, parameters), occupied_cells(events)
        levels = new_levels(intensity, len(events.sequences), rng)
        sizes = np.array([own.row_counts.sum() for own in events.sequences])
        limits, found = sizes * (30 if events.binned else 2) + 100, []
        for index, ((own, stop),) in enumerate(replicas(events, intensity, levels, limits, rng)):
            starts, widths = (x[cells.owner == index] for x in (cells.starts, cells.widths))
            if events.binned:
                so_far, margin = np.r_[0, own.row_counts.cumsum()], events.resolution / 2
                first, last = own.times.searchsorted([starts - margin, starts + widths - margin])
                found.append(so_far[last] - so_far[first])
            else:
                count = np.count_nonzero(solver.design.record.owner == index)
                found.append(np.r_[own.times[own.scored], np.full(count, stop)][:count])
        return np.concatenate(found).astype(float)


@node_rewriter([Shape])
def _count_without_drawing(fgraph: object, node: Apply) -> list[Value] | None:
    """To draw a model, PyMC finds each variable's shape by sampling it, which would be slow."""
    source = node.inputs[0].owner
    if source and isinstance(source.op, HawkesRV) and node.inputs[0].ndim:
        return [source.op.size_param(source).astype("int64")]
    return None


optdb.register(
    "hawkes_shape",
    in2out(_count_without_drawing),
    "minimum_compile",
    position=0,
    overwrite_existing=True,
)


class _Observed(pm.Continuous):
    rv_type = HawkesRV

    @classmethod
    def rv_op(cls, terms: BlockTerms, *inputs: Value, **options: Value) -> Value:
        # By the node, since calling the Op takes other arguments in each PyTensor generation.
        rng = options.get("rng") or pytensor.shared(np.random.default_rng(0))
        return HawkesRV(terms).make_node(rng, options.get("size"), *inputs).outputs[1]

    @classmethod
    def dist(cls, *arguments: Value, **options: Value) -> Value:
        return super().dist(arguments, **options)


@_logprob.register(HawkesRV)
def _log_density(
    op: HawkesRV, values: Value, rng: Value, size: Value, *inputs: Value, **_: Value
) -> Value:
    (given,), times = values, op.terms.solver.design.observed
    times = times.astype(pytensor.config.floatX).astype("float64")  # as PyMC stores observations
    mu, *others = (value.squeeze() for value in inputs)
    if not isinstance(given, Constant):  # such as pm.Data, which can change later
        given = CheckAndRaise(InputError, _OTHER_EVENTS)(given, pt.eq(given.size, len(times)))
        mu = CheckAndRaise(InputError, _OTHER_EVENTS)(mu, pt.eq(given, times).all())
    elif not np.array_equal(given.data, times):
        raise InputError(_OTHER_EVENTS)
    return op.terms(mu, *others)


def observe(name: str, solver: BatchedSolver, parameters: Parameters, cuts: np.ndarray) -> Value:
    """Add the events to the current model, with one log density for each block of time."""
    inputs = [pt.as_tensor_variable(value).astype("float64") for value in parameters.flatten()]
    terms = BlockTerms(solver, parameters, cuts)
    claim(inputs[index] for index in terms.jumps)
    return _Observed(name, terms, *inputs, observed=solver.design.observed)


def Hawkes(
    name: str,
    kernel: Kernel | None,
    mu: Value,
    *,
    observed: Events,
    mark_effect: Value = None,
    reference: float | None = None,
    background: BackgroundArgument = None,
    gap_effect: Mapping[Span, Value] | None = None,
    stretches: int = BLOCKS,
    modulator: Modulator | None = None,
    batch_share: Value = None,
    excitation: BackgroundArgument = None,
    shocks: Mapping[Moment, Value] | None = None,
) -> Value:
    """Add observed events to your own PyMC model.

    Parameters
    ----------
    name : str
    kernel : Kernel or None
        Its parameters may be scalar random variables, as in ``EXP(ratio * beta, beta)``.
        Stationarity is up to your priors.
    mu : float or tensor
        The background rate, in events per time unit. With 0, each sequence's first event is given.
    observed : Events
        As in `log_likelihood`: counts have the likelihood of cells, and times stand as they are.
    mark_effect, reference, background, gap_effect, modulator, batch_share, excitation, shocks
        As in `log_likelihood`. The effects, coefficients and factors may be random variables.
    stretches : int
        The number of blocks of time in the pointwise log-likelihood.
    """
    events = as_declared(as_events(observed))
    effects = Effects.bind(
        events,
        background,
        reference,
        gap_effect=gap_effect,
        modulator=modulator,
        excitation=excitation,
        shocks=shocks,
    )
    parameters = given_parameters(effects, mu, kernel, mark_effect, gap_effect, batch_share, shocks)
    if any(pt.as_tensor_variable(value).ndim for value in parameters.flatten()):
        raise InputError("Hawkes takes scalar parameters; index a vector, as in alpha[i]")
    if np.isscalar(mu) and mu == 0:
        effects = effects.adding(replace(effects.shocks or Shocks(), alone=True))
        events = effects.observed(events)
    cuts = block_cuts(events, require_count("stretches", stretches, 1))
    return observe(name, table_solver(events, effects), parameters, cuts)

"""The public log-likelihood of fixed parameters."""

import math
from collections.abc import Mapping

from ..aliases import Label, Moment, Span, Value
from ..effects import Intensity, Modulator
from ..effects.background import BackgroundArgument
from ..effects.given import given_intensities
from ..errors import InputError
from ..events import Events, TargetType
from ..kernels import Kernel
from .batched import TableSolver
from .choice import table_solver
from .direct import DirectSolver
from .solver import Solver
from .space.solver import SpaceSolver
from .table.panels import too_steep

#: An intensity this far below the kernel's peak is lost in the table's rounding.
_MAX_CONTRAST = 1e10


def log_likelihood(
    events: Events,
    kernel: Kernel | Mapping[tuple[Label, Label], Kernel] | None,
    mu: float | Mapping[Label, float],
    *,
    mark_effect: Value = None,
    reference: float | None = None,
    background: BackgroundArgument | Mapping[Label, BackgroundArgument] = None,
    gap_effect: Mapping[Span, float] | Mapping[Label, Mapping[Span, float]] | None = None,
    method: str = "fast",
    modulator: Modulator | None = None,
    batch_share: float | None = None,
    excitation: BackgroundArgument = None,
    inhibition: Mapping[tuple[Label, Label], tuple[float, Span]] | None = None,
    shocks: Mapping[Moment, float] | None = None,
    space: Kernel | None = None,
    space_growth: float = 0.0,
) -> float:
    """Compute ``sum(log intensity(t_i)) - integral(intensity)`` over the events' windows.

    Only strictly earlier events excite. Tied times are taken as they stand, unless the events are
    counts: those of a table of counts, of ``ties="count"``, or of a fit that counted them. The
    result is then the log probability of the counts.

    Parameters
    ----------
    events : Events
    kernel : Kernel, dict or None
        In the events' time unit. None is no excitation. For several types of event, a dict from
        (source, target) to a kernel; a pair that it lacks has no link.
    mu : float or dict
        The background rate, in events per time unit. For several types, it and each effect may be
        a dict by target.
    mark_effect, reference : float, optional
        An event's kernel is multiplied by ``exp(mark_effect * (mark - reference))``. The
        reference is the smallest mark unless given. A list gives each term its own effect.
    background : Drift, Periodic, Trend, Profile, BySequence, Covariates or a list of them, optional
        With their coefficients given. They multiply `mu`.
    gap_effect : dict, optional
        Multiplies the intensity by the time since the last event: from the end of each step to its
        factor, as in ``{0.01: 0, 0.1: 2}``. Beyond the last step the factor is 1.
    method : {"fast", "direct"}
        The lag table, or the quadratic sum over all pairs that it is tested against. "fast"
        turns to that sum too if some intensity is under 1e-10 of the kernel's peak.
    modulator : ByWeekday, optional
        With its levels given.
    batch_share : float, optional
        For counts, the share of the events that only repeat another in their cell.
    excitation, inhibition, shocks, space, space_growth
        As in `simulate`. With `space` it is the likelihood of the times and the places, by the sum
        over all pairs.
    """
    if method not in ("fast", "direct"):
        raise InputError(f'method must be "fast" or "direct", not {method!r}')
    events, intensities = given_intensities(
        events,
        kernel,
        mu,
        mark_effect=mark_effect,
        reference=reference,
        background=background,
        gap_effect=gap_effect,
        modulator=modulator,
        batch_share=batch_share,
        excitation=excitation,
        inhibition=inhibition,
        shocks=shocks,
        space=space,
        space_growth=space_growth,
    )
    if None not in intensities:
        return sum(
            _evaluate(events.of_type(name), x, method, TargetType(events, str(name)))
            for name, x in intensities.items()
        )
    effects, parameters = intensities[None]
    if effects.space:
        return SpaceSolver(events, effects).exact(parameters.take([0]))
    return _evaluate(events, intensities[None], method)


def _evaluate(
    events: Events, intensity: Intensity, method: str, target_type: TargetType | None = None
) -> float:
    effects, parameters = intensity
    if not len(events.windows.owner):  # all of the time is unobserved
        return 0.0
    solver = _fast_solver(events, intensity, target_type) if method == "fast" else None
    all_events = target_type.all_events if target_type else None
    return (solver or DirectSolver(events, effects, all_events)).terms(parameters).item()


def _fast_solver(
    events: Events, intensity: Intensity, target_type: TargetType | None
) -> Solver | None:
    """Return the fast solver, unless the kernel is too steep or too high for its panels."""
    effects, parameters = intensity
    if events.binned:
        return table_solver(events, effects, target_type, fixed_effect=True)
    if too_steep(parameters.kernel).any():
        return None
    peak = sum(
        term.ceiling(0.0, math.inf if term.cutoff() is None else term.cutoff())
        for term in parameters.kernel.terms
    )
    contrast = peak / parameters.mu if parameters.mu else math.inf
    solver = table_solver(events, effects, target_type, fixed_effect=True, contrast=contrast)
    if contrast < _MAX_CONTRAST or not isinstance(solver, TableSolver):
        return solver
    least = min((values.min() for *_, values in solver.excitation(parameters)), default=0.0)
    return solver if least > peak / _MAX_CONTRAST else None

"""Direct maximum likelihood for the two smooth base kernels."""

import math

import numpy as np
from scipy import optimize

from ..effects import Effects, Parameters
from ..errors import InputError
from ..events import Events
from ..events.rounding import as_declared
from ..kernels import BASES, Structure, Sum
from ..likelihood import BatchedSolver, table_solver
from .estimate import enough_events
from .fits import MAX_EXPONENT, DirectFit

DIRECT = ("EXP", "PWL")
_STARTS = 3
_DIFFERENCE = 1e-5
#: The slope of the log-likelihood per event, in log parameters, that counts as flat.
_FLAT = 1e-4


def maximum_likelihood(events: Events, kernel: str | Structure) -> DirectFit:
    """Maximize the likelihood over a constant background and an EXP or a PWL kernel.

    Times are taken as they stand, as in `log_likelihood`, and marks are ignored. The fit is not
    held to be stationary: p may fall to 1 or below.

    Parameters
    ----------
    events : Events
        At least 10.
    kernel : {"EXP", "PWL"}

    Returns
    -------
    DirectFit
    """
    name = Structure.parse(kernel).name
    if name not in DIRECT:
        raise InputError(
            f"maximum_likelihood takes EXP or PWL, not {name}; fit_residue and fit take any kernel"
        )
    events = as_declared(enough_events(events))
    return maximize(table_solver(events, Effects.bind(events)), events, name)


def maximize(solver: BatchedSolver, events: Events, name: str) -> DirectFit:
    """Scan all time scales in one batch, then optimize from the best few."""
    objective = _Objective(solver, events, name)
    results = [
        optimize.minimize(
            objective.loss_and_slope,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=objective.bounds,
            options={"ftol": 1e-12, "gtol": 1e-7, "maxfun": 200, "maxcor": 20},
        )
        for start in objective.starts()
    ]
    best = min(results, key=lambda result: result.fun)
    downhill = np.clip(best.x - best.jac, *objective.bounds.T) - best.x
    found = objective.parameters(best.x)
    value = solver.terms(found).item()
    converged = bool(np.abs(downhill).max() < _FLAT)
    return DirectFit(name, Sum(found.kernel.terms), float(found.mu), value, converged)


class _Objective:
    """The likelihood over logs of numbers without a unit.

    They are mu over the mean rate, the kernel's mass inside the longest window (finite for any
    p), its length in mean gaps, and for PWL its exponent.
    """

    def __init__(self, solver: BatchedSolver, events: Events, name: str) -> None:
        self.solver, self.shape = solver, BASES[name]
        self.rate, self.count = events.rate, len(events)
        self.longest = max(sequence.end - sequence.start for sequence in events.sequences)
        shortest = max(events.positive_gaps.min(), 1e-14 * self.longest)
        self.lengths = np.log([shortest * self.rate, self.longest * self.rate])
        bounds = [np.log([1e-10, 2.0]), np.log([1e-10, 1e3]), self.lengths + [-5, 3]]
        if name == "PWL":
            # c ** p must stay inside a float, whatever the time unit.
            decades = np.abs(np.log10([shortest, self.longest])).max() + 3
            bounds.append(np.log([0.05, min(MAX_EXPONENT, 290 / decades)]))
        self.bounds = np.array(bounds)

    def parameters(self, points: np.ndarray) -> Parameters:
        share, mass, length, *exponent = np.exp(points).T
        term = self.shape.of_length(length / self.rate, *exponent).terms[0]
        return Parameters(share * self.rate, term.scaled(mass / term.mass(self.longest)))

    def loss(self, points: np.ndarray) -> np.ndarray:
        """Nats per event behind a Poisson process."""
        with np.errstate(all="ignore"):
            values = self.solver.terms(self.parameters(points))[0]
        return np.minimum(math.log(self.rate) - 1 - values / self.count, 1e10)

    def loss_and_slope(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        shifts = _DIFFERENCE * np.eye(len(point))
        losses = self.loss(np.vstack([point, point + shifts, point - shifts]))
        above, below = np.split(losses[1:], 2)
        return losses[0], (above - below) / (2 * _DIFFERENCE)

    def starts(self) -> np.ndarray:
        """The best point at each length that beats both of its neighbours, best first."""
        low, high = self.lengths
        lengths = np.linspace(low, high, int(high - low) + 2)
        exponents = [np.log([1.1, 2.0, 6.0])] * (len(self.bounds) - 3)
        length, mass, *exponent = np.meshgrid(
            lengths, [0.01, 0.1, 0.35, 0.65, 0.92], *exponents, indexing="ij"
        )
        points = np.stack([np.log1p(-mass), np.log(mass), length, *exponent], axis=-1)
        points = np.clip(points.reshape(-1, len(self.bounds)), *self.bounds.T)
        losses = self.loss(points).reshape(len(lengths), -1)
        profile = np.pad(losses.min(axis=1), 1, constant_values=np.inf)
        minima = np.flatnonzero(profile[1:-1] <= np.minimum(profile[:-2], profile[2:]))
        minima = minima[np.argsort(profile[minima + 1])][:_STARTS]
        return points[minima * losses.shape[1] + losses[minima].argmin(axis=1)]

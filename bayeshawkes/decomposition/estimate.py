"""The discretized, nonparametric estimate of a kernel."""

import dataclasses
from typing import Any

import numpy as np
from scipy import fft

from ..aliases import Seed, Span
from ..errors import InputError, require_count, require_number
from ..events import Events, as_events, as_modelled
from ..events.sequence import read_only
from ..kernels import Kernel, as_kernel
from .covariance import MAX_GRID, count_covariance, histogram_horizon
from .smoothing import cell_widths, triangle_masses

MIN_EVENTS = 10
MIN_GRID = 4
#: The best of those tried in benchmarks/paper_recovery.py. The paper has 20 or 100, and 0.95.
DEFAULT_GRID, DEFAULT_QUANTILE = 50, 0.99
#: A stationary kernel has ``abs(1 - transform) < 2``, so its spectrum never falls below this.
SPECTRUM_FLOOR = 0.25
_PADDING = 32
#: Among counts, the horizon is by default at least this many cells.
_LEAST_CELLS = 12


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class KernelEstimate:
    """A kernel on a grid of lags, with no shape assumed. `estimate_kernel` makes one.

    Attributes
    ----------
    lags : ndarray
        ``0, step, ..., horizon - step``, in time units.
    values : ndarray
        The kernel around each lag, in events per time unit. Noise can make it negative.
    covariance : ndarray
        The covariance of counts in two cells a lag apart, over `step`: the paper's nu. For
        Poisson events it is `rate` at lag zero, and zero elsewhere.
    step, horizon : float
        The width of a cell and of the whole grid, in time units.
    rate : float
        The mean number of events per time unit.
    unit : str or None
        The name of the time unit.
    """

    lags: np.ndarray
    values: np.ndarray
    covariance: np.ndarray
    step: float
    horizon: float
    rate: float
    unit: str | None = None

    def __post_init__(self) -> None:
        for name in ("lags", "values", "covariance"):
            object.__setattr__(self, name, read_only(getattr(self, name)))

    @property
    def masses(self) -> np.ndarray:
        """The events that one event triggers around each lag."""
        return self.values * cell_widths(len(self.lags), self.step)

    @property
    def branching_ratio(self) -> float:
        """The integral of the estimate. It leaves out whatever lies beyond the horizon."""
        return float(self.masses.sum())

    def discretize(self, kernel: Kernel | None) -> np.ndarray:
        """Average a kernel around each lag as `values` is averaged, in events per time unit."""
        grid = len(self.lags)
        masses = (triangle_masses(term, grid, self.step)[0] for term in as_kernel(kernel).terms)
        return sum(masses, np.zeros(grid)) / cell_widths(grid, self.step)

    def residue(self, kernel: Kernel | None) -> float:
        """The L1 distance from a kernel: an integral over lags, so it has no unit."""
        errors = np.abs(self.values - self.discretize(kernel))
        return float(errors @ cell_widths(len(self.lags), self.step))

    def _fields(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, KernelEstimate):
            return NotImplemented
        return all(map(np.array_equal, self._fields(), other._fields()))

    def __hash__(self) -> int:
        return hash((len(self.lags), self.step, self.rate))

    def __reduce__(self) -> tuple[object, ...]:
        # Through the constructor, since unpickled arrays would be writable.
        return KernelEstimate, self._fields()

    def __repr__(self) -> str:
        unit = f" {self.unit}s" if self.unit else ""
        return (
            f"<KernelEstimate: {len(self.lags)} lags up to {self.horizon:.4g}{unit}, "
            f"branching ratio {self.branching_ratio:.3g}>"
        )


def estimate_kernel(
    events: Events,
    grid: int = DEFAULT_GRID,
    *,
    quantile: float = DEFAULT_QUANTILE,
    horizon: Span | None = None,
    seed: Seed = 0,
) -> KernelEstimate:
    """Estimate the kernel from the covariance of event counts, with no shape assumed.

    Sequences are pooled, and no pair of events spans two of them. History and marks are ignored.

    Parameters
    ----------
    events : Events
        At least 10.
    grid : int
        The number of lags, from 4 to 1,000. Among counts, a step is a whole number of cells, so
        there may be fewer.
    quantile : float
        The share of the gaps between events that the horizon must exceed.
    horizon : number, timedelta or str, optional
        The longest lag, in time units or as text such as "6h". It overrides `quantile`.
    seed : int or numpy.random.Generator
        For placing rounded times, if the events have ``ties="spread"``. Nothing else is random.

    Returns
    -------
    KernelEstimate
    """
    events = as_modelled(enough_events(events), seed)
    grid = require_count("grid", grid, MIN_GRID, MAX_GRID)
    if require_number("quantile", quantile) > 1:
        raise InputError(f"quantile is a share of the gaps, at most 1, not {quantile}; try 0.99")
    if horizon is None:
        horizon = histogram_horizon(events.rows.gaps, quantile)
        horizon = max(horizon, _LEAST_CELLS * events.resolution * events.binned)
    else:
        horizon = require_number("horizon", events.to_span(horizon))
    step = horizon / grid
    if events.binned:
        step = events.resolution * np.ceil(step / events.resolution - 1e-9)
        grid = max(int(min(horizon / step + 0.5, events.longest / step / 2)), 2)
        horizon = step * grid
    covariance, mean = count_covariance(events, step, grid)
    values = factorize(covariance / mean) / cell_widths(grid, step)
    lags = step * np.arange(grid)
    return KernelEstimate(lags, values, covariance / step, step, horizon, events.rate, events.unit)


def enough_events(events: Events) -> Events:
    """Check that there are enough events, and some time between them, to show a kernel."""
    events = as_events(events)
    if len(events) < MIN_EVENTS:
        raise InputError(
            f"estimating a kernel takes at least {MIN_EVENTS} events, not {len(events)}; "
            "widen the window or loosen the filters"
        )
    if not len(events.positive_gaps):
        raise InputError(
            "no sequence has two events at different times, so there is no lag to learn from; "
            "check the time column and the sequence labels"
        )
    return events


def factorize(covariance: np.ndarray) -> np.ndarray:
    """Find the kernel's mass at each lag from the covariance of counts over their mean.

    The spectrum is ``1 / abs(1 - transform) ** 2``. Only the minimum-phase factor is causal, and
    its phase is the Hilbert transform of its log modulus. Keeping the causal half of the cepstrum
    applies that transform with the right sign under any Fourier convention.
    """
    grid = len(covariance)
    size = 2 * fft.next_fast_len(_PADDING * grid // 2)
    spectrum = np.maximum(fft.hfft(covariance, size)[: size // 2 + 1], SPECTRUM_FLOOR)
    cepstrum = fft.irfft(np.log(spectrum), size)[: size // 2 + 1]
    cepstrum[[0, -1]] /= 2
    return fft.irfft(-np.expm1(-fft.rfft(cepstrum, size)), size)[:grid]

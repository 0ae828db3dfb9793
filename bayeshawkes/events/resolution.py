"""Find the grid to which times were rounded."""

import numpy as np

from .sequence import Sequence
from .units import NANOSECONDS

_SAMPLE = 512
_DECIMAL_CELLS = np.array(
    [float(f"{k}e{power}") for power in range(-15, 16) for k in (1, 2, 2.5, 5)]
)
_CLOCK_CELLS = np.concatenate(  # in nanoseconds
    [
        [k * 10.0**power for power in range(10) for k in (1, 2, 5)],
        np.outer([1e9, 60e9], [10, 15, 20, 30, 60, 120, 180, 240, 300, 360]).ravel(),
        3600e9 * np.array([8, 12, 24, 168]),
    ]
)


def detect_resolution(sequences: tuple[Sequence, ...], unit: str | None) -> float:
    """Return the width of the widest cell whose multiples the gaps are, or 0 if there is none."""
    gaps = np.concatenate([np.diff(sequence.times) for sequence in sequences])
    if gaps.size < 2:
        return 0.0
    # Files hold about 15 digits, so a gap is only known to within this much.
    noise = 1e-14 * max(np.abs(s.times[[0, -1]]).max() for s in sequences if s.times.size)
    steps = gaps[gaps > noise]
    if steps.size < 2:
        return 0.0
    round_cell = _round_cell(steps[:: max(1, steps.size // _SAMPLE)], noise, unit)
    odd_cell = _odd_cell(steps, noise, tied=steps.size < 0.99 * gaps.size)
    return odd_cell if odd_cell > 1.25 * round_cell else round_cell


def _round_cell(steps: np.ndarray, noise: float, unit: str | None) -> float:
    """Try the cells that people use: round decimals, and round lengths of clock time."""
    units = [unit] if unit in NANOSECONDS else ["day", "hour", "minute"]
    cells = np.concatenate([_DECIMAL_CELLS, *(_CLOCK_CELLS / NANOSECONDS[str(u)] for u in units)])
    # Near the noise, or with few gaps, some cell would fit by chance.
    cells = cells[cells > 20 * noise * 10 ** (8 / steps.size)][:, None]
    multiples = np.rint(steps / cells)
    fits = (multiples > 0) & (np.abs(steps - multiples * cells) <= noise)
    # A few times with more digits do not make the others any finer.
    needed = 0.9 if steps.size >= 30 else 1.0
    return float(cells[fits.mean(axis=1) >= needed].max(initial=0.0))


def _odd_cell(steps: np.ndarray, noise: float, tied: bool) -> float:
    """Try the shortest gap: any grid that is coarse enough to matter has neighbouring events."""
    cell = steps[steps < 1.25 * steps.min()].mean()
    short = steps[steps < 8.5 * cell]
    if short.size < 20 or cell < 100 * noise:
        return 0.0
    multiples = np.rint(short / cell)
    cell = short.sum() / multiples.sum()
    # Ties tell a grid written with few digits (hours as 0.0417 days) from a regular rhythm.
    tolerance = 0.1 * cell if tied else 10 * noise
    return float(cell) if (np.abs(short - multiples * cell) <= tolerance).all() else 0.0

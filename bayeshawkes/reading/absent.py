"""Decide whether the bins without a row were empty, or were not observed."""

import numpy as np
from scipy import ndimage, stats

from ..errors import InputError
from ..events.messages import quote

RULES = ("zero", "unobserved")
#: The bins on each side of a gap that give its level.
_NEIGHBOURS = 5
#: A gap is suspect if chance leaves it empty less often than this.
_SUSPECT = 0.05
#: A long gap counts as so many bins at most, since quiet days come in runs.
_RUN = 2
#: Chance does not explain an emptiness that is less probable than this.
_LEVEL = 0.002


def require_rule(rule: object) -> None:
    """Refuse an unknown value of `absent`."""
    if rule is not None and not (isinstance(rule, str) and rule in RULES):
        raise InputError(f"--absent {quote(rule)} is unknown; use zero or unobserved")


def unexplained_gaps(series: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
    """Return for each sequence which gaps between its bins chance cannot have left empty.

    Each sequence gives its listed counts in order, and the number of bins that are missing between
    each two. A few suspect gaps pass, if so many bins would give that many by chance.
    """
    counts = np.concatenate([own for own, _ in series])
    # A table without zeros has left them out, and overstates the level of its quiet times. There
    # only a gap's first bin is judged, and a search weighs the long ones as silences.
    lists_zeros, dispersion = not counts.all(), _dispersion(series)
    of_one_bin = [_chance_of_zero(own, dispersion, lists_zeros) for own, _ in series]
    chances = [
        np.where(missing > 0, chance ** (missing if lists_zeros else 1), 1.0)
        for chance, (_, missing) in zip(of_one_bin, series, strict=True)
    ]
    expected = sum(chance[chance < _SUSPECT].sum() for chance in of_one_bin)
    suspects = sum(
        np.minimum(missing, _RUN)[chance < _SUSPECT].sum()
        for chance, (_, missing) in zip(chances, series, strict=True)
    )
    too_many = stats.poisson.sf(suspects - 1, expected) < _LEVEL
    return [chance < (_SUSPECT if too_many else _LEVEL / len(counts)) for chance in chances]


def _dispersion(series: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """Return the variance of the counts over their local mean, from neighbouring bins."""
    squares = sums = 0.0
    for counts, missing in series:
        squares += np.sum(np.diff(counts)[missing == 0] ** 2.0)
        sums += np.sum((counts[1:] + counts[:-1])[missing == 0])
    return squares / sums if sums else 1.0


def _chance_of_zero(counts: np.ndarray, dispersion: float, lists_zeros: bool) -> np.ndarray:
    """Return between each two bins the negative binomial chance of a zero, at their level."""
    around = ndimage.uniform_filter1d(counts * 1.0, 2 * _NEIGHBOURS, mode="reflect")[1:]
    # At the edge of an outbreak the nearest bins are far quieter than the rest.
    level = np.minimum(around, 2 * (counts[1:] + counts[:-1]))
    chance = np.zeros(len(level))
    # Zeros that are not listed would lower the mean and raise the variance. The doubt about the
    # level raises it too.
    for _ in range(1 if lists_zeros else 10):
        spread = np.maximum(dispersion + level * chance, 1) * (1 + 1 / _NEIGHBOURS)
        chance = spread ** (-level * (1 - chance) / (spread - 1))
    return chance

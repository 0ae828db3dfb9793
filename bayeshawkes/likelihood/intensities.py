"""Sums and products over a block of intensities, by event and draw.

`floor` is the background, with one row for all events or one for each.
"""

from typing import Any

import numpy as np

from ..compiling import compiled, u64


@compiled
def multiply_rows(excitation: Any, floor: Any, groups: Any, mantissa: Any, exponent: Any) -> None:
    """Multiply the intensities into a running product for each group of rows.

    The product is kept as mantissa * 2 ** exponent, so a whole group needs one logarithm.
    """
    bits = mantissa.view(np.int64)
    count = len(excitation)
    for i in range(count):
        g, f, row = u64(groups[i]), u64(min(i, len(floor) - 1)), u64(i)
        for d in range(u64(excitation.shape[1])):
            x = excitation[row, d]
            mantissa[g, d] *= floor[f, d] + (x if x > 0 else 0.0)
        if i % 8 == 7 or i == count - 1 or groups[i + 1] != groups[i]:
            for d in range(u64(excitation.shape[1])):
                power = bits[g, d] >> 52
                # An overflow or underflow must lose the draw, not pass for a number.
                exponent[g, d] += power - 1023 if 0 < power < 2047 else -(1 << 40)
                bits[g, d] = (bits[g, d] & ((1 << 52) - 1)) | (1023 << 52)


def take_guiding_logs(excitation: np.ndarray, floor: np.ndarray, offsets: np.ndarray) -> None:
    """Turn an excitation into log intensities plus each draw's offset, for a guide.

    Its blurred edges can dip below zero. The integral gains by such a dip, so the events must lose
    by it, or it would be a false peak.
    """
    np.maximum(excitation, -0.9 * floor, out=excitation)
    excitation += floor
    with np.errstate(divide="ignore", invalid="ignore"):  # a draw that overflowed is lost
        np.log(excitation, out=excitation)
    excitation += offsets


@compiled
def add_moments(logs: Any, weights: Any, totals: Any, moments: Any) -> None:
    """Add the weighted rows to `totals`, and each row's sum and sum of squares to its `moments`."""
    for i in range(u64(len(logs))):
        first, second, weight = 0.0, 0.0, weights[i]
        for d in range(u64(logs.shape[1])):
            x = logs[i, d]
            totals[d] += weight * x
            first, second = first + x, second + x * x
        moments[i, 0] += first
        moments[i, 1] += second

"""The product of many intensities, which needs one logarithm where their sum of logs needs many."""

import numpy as np

from ..compiling import compiled, u64

#: What a product that overflows or underflows adds to its exponent, so that its draw is lost.
OVERFLOWED = -(1 << 40)


@compiled
def multiply_rows(
    excitation: np.ndarray,
    background: np.ndarray,
    blocks: np.ndarray,
    mantissa: np.ndarray,
    exponent: np.ndarray,
) -> None:
    """Multiply each event's intensity into its block's product, mantissa * 2 ** exponent.

    The columns are draws. `background` has a row for each event, or one for them all.
    """
    bits = mantissa.view(np.int64)
    count = len(excitation)
    for i in range(count):
        block, own, row = u64(blocks[i]), u64(min(i, len(background) - 1)), u64(i)
        for draw in range(u64(excitation.shape[1])):
            x = excitation[row, draw]
            mantissa[block, draw] *= background[own, draw] + (x if x > 0 else 0.0)
        if i % 8 == 7 or i == count - 1 or blocks[i + 1] != blocks[i]:
            # Move the floating-point exponent out of the mantissa, as frexp would.
            for draw in range(u64(excitation.shape[1])):
                power = bits[block, draw] >> 52
                exponent[block, draw] += power - 1023 if 0 < power < 2047 else OVERFLOWED
                bits[block, draw] = (bits[block, draw] & ((1 << 52) - 1)) | (1023 << 52)

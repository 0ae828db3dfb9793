"""How our loops are compiled."""

from typing import Any

import numpy as np
from numba import njit

_FLAGS = {"contract", "reassoc", "nsz"}
inlined = njit(inline="always", fastmath=_FLAGS, error_model="numpy")
# Unsigned indices spare the check for negative ones, which would block vectorization.
u64 = np.uint64


def compiled(function: Any) -> Any:
    """Compile on first use, and keep the code on disk if Numba finds a folder that it can write."""
    options = {"nogil": True, "fastmath": _FLAGS, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except (RuntimeError, OSError):
        return njit(**options)(function)

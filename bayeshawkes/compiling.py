"""How our loops are compiled."""

from contextlib import suppress
from typing import Any

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache

_FLAGS = {"contract", "reassoc", "nsz"}
inlined = njit(inline="always", fastmath=_FLAGS, error_model="numpy")
# Unsigned indices spare the check for negative ones, which would block vectorization.
u64 = np.uint64


class _OptionalCache(FunctionCache):
    """Numba's cache of compiled code on disk, which only saves time, so it may fail to write."""

    def save_overload(self, sig: object, data: object) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            # Numba writes its index first, which could now point to the code of an older version.
            with suppress(OSError):
                self.flush()


def compiled(function: Any) -> Any:
    """Compile on first use, and keep the code on disk if Numba finds a folder that it can write."""
    dispatcher = njit(nogil=True, fastmath=_FLAGS, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):
        # This is what cache=True does, but Numba has no public way to choose the class.
        dispatcher._cache = _OptionalCache(function)
    return dispatcher

"""How our loops are compiled. This is the one file that uses private interfaces of Numba."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numba import njit, typeof, types
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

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


def compiled(function: Callable[..., object]) -> Dispatcher:
    """Compile on first use, and keep the code on disk if Numba finds a folder that it can write."""
    dispatcher = njit(nogil=True, fastmath=_FLAGS, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):
        # This is what cache=True does, but Numba has no public way to choose the class.
        dispatcher._cache = _OptionalCache(function)
    return dispatcher


def by_address(function: Dispatcher, *arguments: object) -> Callable[..., np.ndarray]:
    """Return a handle by which other compiled code calls a function, with arguments like these.

    Called by its name, the function would be linked in and optimized again, which takes seconds.
    """
    signature = tuple(map(typeof, arguments))
    function.compile(signature)
    return types.CompileResultWAP(function.overloads[signature])

"""exp, log and sin by arithmetic that vectorizes. Without AVX-512, NumPy's take a value at a time.

The module serves as the `xp` of a kernel's formula. Those three are as near as the rounding of
the argument allows, but that exp goes to zero or infinity beyond 1e-307 and 1e307.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..compiling import compiled, inlined, u64

_LOG_2 = math.log(2)
#: Power series, highest power first: of exp(x), and in x ** 2 of atanh(x) / x and sin(x) / x.
_EXP = tuple(1 / math.factorial(k) for k in range(12, -1, -1))
_ATANH = tuple(1 / k for k in range(19, 0, -2))
_SHORT_ATANH = _ATANH[-4:]
_SIN = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(21, 0, -2))
_ROOT_HALF = int(np.sqrt(0.5).view(np.int64))


@inlined
def _series(coefficients: Any, x: float) -> float:
    total = 0.0
    for index in range(len(coefficients)):
        total = total * x + coefficients[index]
    return total


@compiled
def _exps(xs: Any, out: Any) -> None:
    for i in range(u64(len(xs))):
        x = xs[i]
        inside = x if abs(x) < 708 else 0.0
        octaves = np.floor(inside * (1 / _LOG_2) + 0.5)
        power = np.int64((np.int64(np.int32(octaves)) + 1023) << 52).view(np.float64)
        value = _series(_EXP, inside - octaves * _LOG_2) * power
        out[i] = value if abs(x) < 708 else (0.0 if x < 0 else x * np.inf)


@compiled
def exponentiate(logs: Any, by_row: Any, by_draw: Any) -> None:
    """Turn `logs` into exp(logs) * by_row * by_draw, more coarsely and quickly than `exp` would.

    The series for exp(x / 256) is squared eight times: good to 1e-11 where |x| is below 30.
    """
    for i in range(u64(len(logs))):
        factor = by_row[i]
        for d in range(u64(logs.shape[1])):
            x = logs[i, d] * (1 / 256)
            x = -1.0 if x < -1.0 else x
            y = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320))))
            y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * y)))
            for _ in range(8):
                y *= y
            logs[i, d] = y * factor * by_draw[d]


@inlined
def _log(x: float, series: Any) -> float:
    bits = np.float64(x * 2.0**64 if x < 1e-300 else x).view(np.int64)
    octaves = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (octaves << 52)).view(np.float64)
    z = (mantissa - 1) / (mantissa + 1)
    whole = np.float64(np.int32(octaves)) - (64.0 if x < 1e-300 else 0.0)
    value = whole * _LOG_2 + 2 * z * _series(series, z * z)
    value = value if x < np.inf else x
    return value if x > 0 else (-np.inf if x == 0 else np.nan)


@compiled
def _logs(xs: Any, out: Any) -> None:
    for i in range(u64(len(xs))):
        out[i] = _log(xs[i], _ATANH)


@inlined
def coarse_log(x: float) -> float:
    """For use within a compiled loop, where an error of 3e-8 will do."""
    return _log(x, _SHORT_ATANH)


@compiled
def _sines(xs: Any, out: Any) -> None:
    for i in range(u64(len(xs))):
        turns = np.floor(xs[i] * (1 / np.pi) + 0.5)
        z = xs[i] - turns * np.pi
        z = 0.0 if abs(z) > 2 else z  # the argument's rounding exceeds a period
        out[i] = (1 - 2 * turns + 4 * np.floor(turns / 2)) * z * _series(_SIN, z * z)


def _elementwise(loop: Any, general: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def function(x: Any) -> Any:
        if not isinstance(x, np.ndarray) or x.dtype != float:  # such as a complex step
            return general(x)
        out = np.empty(x.shape)
        loop(x.ravel(), out.ravel())
        return out

    return function


exp = _elementwise(_exps, np.exp)
log = _elementwise(_logs, np.log)
sin = _elementwise(_sines, np.sin)


def __getattr__(name: str) -> Any:
    """Whatever else a formula calls is NumPy's own."""
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(np, name)

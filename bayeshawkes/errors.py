"""The error for bad input, the warning of a doubtful fit, and the checks that all share."""

import math
import numbers

import psutil


class InputError(ValueError):
    """The input cannot be used. The message names the thing, the cause and the way out."""


class ConvergenceWarning(UserWarning):
    """A fit's chains did not meet the standard, so its numbers may be wrong."""


def require_number(name: str, value: object, *, zero: bool = False) -> float:
    """Return `value` as a float if it is finite and positive (or zero, where that is allowed)."""
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    number = float(value)
    if number < 0 or (number == 0 and not zero):
        raise InputError(f"{name} must be {'zero or more' if zero else 'positive'}, not {value}")
    return number


def require_count(name: str, value: object, low: int, high: float = math.inf) -> int:
    """Return `value` as an int if it is a whole number from `low` to `high`."""
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        span = f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def free_memory() -> int:
    """The bytes that this process can still take without the system swapping."""
    return psutil.virtual_memory().available


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse work that needs `size` bytes when fewer are free."""
    free = free_memory()
    if size > free:
        raise InputError(
            f"{what} needs about {size / 1e9:.1f} GB of memory and {free / 1e9:.1f} GB is free; "
            f"{remedy}"
        )

"""The error for bad input, and the checks that every package shares."""

import math
import numbers
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

#: Where Linux lists a process's control groups, and where it keeps their limits.
_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
#: For cgroup v2 and v1: the files of the limit and of the usage, and the prefix in memory.stat.
_MEMORY_FILES = [
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
]


class InputError(ValueError):
    """The input cannot be used. The message names the thing, the cause and the way out."""


def require_number(name: str, value: Any, *, zero: bool = False) -> float:
    """Return `value` as a float if it is finite and positive (or zero, where that is allowed)."""
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    number = float(value)
    if number < 0 or (number == 0 and not zero):
        raise InputError(f"{name} must be {'zero or more' if zero else 'positive'}, not {value}")
    return number


def require_count(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return `value` as an int if it is a whole number from `low` to `high`."""
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        span = f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def control_groups(controller: str) -> Iterator[Path]:
    """The folders whose limits bind this process: those of its own group and of all above it.

    Some may not exist, as a container often sees its own group at the top, under the host's name.
    """
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except (OSError, ValueError):
        return
    for line in lines:
        names, _, group = line.partition(":")[2].partition(":")
        if not names or controller in names.split(","):  # version 2 names no controller
            own = Path(group.lstrip("/"))
            for mount in {names, names and controller}:
                yield from (_GROUPS / mount / folder for folder in (own, *own.parents))


def free_memory() -> int:
    """The bytes that this process can still take, within the limits of its container or job."""
    free = psutil.virtual_memory().available
    for folder in control_groups("memory"):
        for limit, usage, prefix in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # no such file, or the limit is "max"
                room = int((folder / limit).read_text())
                free = min(free, room)
                room += _file_cache(folder, prefix) - int((folder / usage).read_text())
                free = min(free, room)
    return max(free, 0)


def _file_cache(folder: Path, prefix: str) -> int:
    """Cached files count as used, but the kernel drops them to make room."""
    try:
        counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
        return sum(int(counts.get(prefix + kind, 0)) for kind in ("active_file", "inactive_file"))
    except (OSError, ValueError):
        return 0


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse work that needs `size` bytes when fewer are free."""
    free = free_memory()
    if size > free:
        raise InputError(
            f"{what} needs about {size / 1e9:.1f} GB of memory and {free / 1e9:.1f} GB is free; "
            f"{remedy}"
        )

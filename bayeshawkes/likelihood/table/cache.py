"""The owner of lag tables."""

import gc
import secrets
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, TypeVar

from ...errors import free_memory
from .lag_table import LagTable

#: A cache may fill this share of the memory within its reach, and at most so many bytes.
_SHARE, _BYTES = 0.35, 2.8e9
#: The share of that room within which it keeps tables that the present batch has not used.
_IDLE = 0.5
#: The most tables in a cache, and the bytes up to which they are not worth weighing.
_MOST, _SMALL = 600, 2e8

T = TypeVar("T")


class TableCache:
    """Keeps the tables of one record at a time, for every solver that is given this cache.

    A fit or a search makes one, and clears it when it ends. Its tables never travel: sent to a
    worker, it becomes that worker's own cache for the same search.
    """

    def __init__(self, name: str = "") -> None:
        self._name, self._record = name or secrets.token_hex(8), b""
        self._tables: dict[Hashable, Any] = {}
        self._in_use: set[Hashable] = set()

    def begin_batch(self) -> None:
        """Note that another batch of draws begins, which may not need the tables of the last."""
        self._in_use = set()

    def get(self, record: bytes, key: Hashable, make: Callable[[], T]) -> T:
        if record != self._record:
            self.clear()
            self._record = record
        table = self._tables.pop(key, None)
        if table is None:
            self._make_room()
            table = make()
        self._tables[key] = table
        self._in_use.add(key)
        return table

    def _make_room(self) -> None:
        """Drop the tables that were used longest ago."""
        if len(self._tables) >= _MOST:
            del self._tables[next(iter(self._tables))]
        sizes = {key: size for key, x in self._tables.items() if (size := getattr(x, "nbytes", 0))}
        total = sum(sizes.values())
        limit = min(_SHARE * (free_memory() + total), _BYTES) if total > _SMALL else total
        # Integrals take far longer to make, byte for byte, so they keep a quarter of the room.
        integrals = {
            key: x for key, x in sizes.items() if not isinstance(self._tables[key], LagTable)
        }
        lag_tables = {key: x for key, x in sizes.items() if key not in integrals}
        for group, room in ((integrals, limit / 4), (lag_tables, 0.0)):
            held = sum(group.values())
            for key, size in group.items():
                if total <= limit * (1 if key in self._in_use else _IDLE) or held <= room:
                    break
                del self._tables[key]
                total, held = total - size, held - size

    def clear(self) -> None:
        large = sum(getattr(x, "nbytes", 0) for x in self._tables.values()) > _SMALL
        self._tables = {}
        if large:  # Numba's compiler leaves cycles that hold its caller's frame, and so a table
            gc.collect()

    def __reduce__(self) -> tuple[object, ...]:
        return _resident, (self._name,)


@lru_cache(maxsize=1)
def _resident(name: str) -> TableCache:
    """It keeps the name, so that a fit which comes back to a worker finds its tables there."""
    return TableCache(name)

"""The owner of lag tables."""

import secrets
from collections.abc import Callable
from functools import lru_cache
from typing import Any

#: Bytes kept, beyond which the tables that were used longest ago are dropped.
_KEPT = 2.2e9


class TableCache:
    """Keeps the tables of one record at a time, for every likelihood that is given this cache.

    A fit or a search makes one, and clears it when it ends. Its tables never travel: sent to a
    worker, it becomes that worker's own cache for the same search.
    """

    def __init__(self) -> None:
        self._name, self._record = secrets.token_hex(8), b""
        self._tables: dict[Any, Any] = {}

    def get(self, record: bytes, key: Any, make: Callable[[], Any]) -> Any:
        if record != self._record:
            self._record, self._tables = record, {}
        table = self._tables.pop(key, None)
        if table is None:
            while len(self._tables) > 64 or sum(x.nbytes for x in self._tables.values()) > _KEPT:
                del self._tables[next(iter(self._tables))]
            table = make()
        self._tables[key] = table
        return table

    def clear(self) -> None:
        self._tables = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _resident, (self._name,)


@lru_cache(maxsize=1)
def _resident(name: str) -> TableCache:
    return TableCache()

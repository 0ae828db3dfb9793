"""Refuse a file with too many events before any time goes into converting it."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..events import assembly

_NOT_DATA = 120  # the most lines that a title, a header and a footer can have
_CHUNK = 2**22


def require_rows(count: int, name: str) -> None:
    """Refuse a table that is known to have at least `count` events."""
    if count > assembly.MAX_EVENTS:
        raise InputError(
            f"{name} has at least {count:,} rows and the limit is {assembly.MAX_EVENTS:,} events; "
            "keep a part of them, for example with --where"
        )


def require_lines(text: str, name: str, start: str | None = None) -> None:
    """Refuse text with too many lines of data: those with a digit, and no comment or quoted text.

    If `start` is given, only the lines that begin with it count.
    """
    if text.count("\n") <= assembly.MAX_EVENTS:
        return
    count, quotes, at = 0, 0, 0
    while at < len(text):
        stop = text.find("\n", at + _CHUNK) + 1 or len(text)
        codes = np.frombuffer(text[at:stop].encode(errors="replace"), np.uint8)
        starts = np.append(0, np.flatnonzero(codes[:-1] == ord("\n")) + 1)
        data = np.logical_or.reduceat((codes >= ord("0")) & (codes <= ord("9")), starts)
        if start is None:
            data &= ~np.isin(codes[starts], list(b"#%/"))
            before = quotes + np.cumsum(np.add.reduceat(codes == ord('"'), starts, dtype=np.int64))
            data &= before % 2 == 0
            quotes = int(before[-1])
        else:
            data &= codes[starts] == ord(start)
        count, at = count + int(data.sum()), stop
    require_rows(count - _NOT_DATA, name)

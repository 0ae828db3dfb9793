"""Turn the labels of types into names, which are text, and codes, which index the names."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import Label
from ..errors import InputError
from .messages import listing, printable, quote

MAX_TYPES = 1000
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")


def type_name(label: Label) -> str:
    """Return the text of a label. A whole number has the same, whatever it is stored as."""
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace")
    return str(pd.Timestamp(label) if isinstance(label, np.datetime64) else label)


def in_order(names: Iterable[str]) -> tuple[str, ...]:
    """Return the distinct names: numbers by value, and then words, with "a2" before "a10"."""
    distinct = dict.fromkeys(names)
    _require_few(distinct)
    return tuple(sorted(distinct, key=_rank))


def require_types(names: tuple[str, ...]) -> None:
    """Refuse events that have none."""
    if not names:
        raise InputError(
            "the events have no types; give them with Events(times, types=labels), or name their "
            "column with --type (type= in read_events). For one type of event, use bh.search"
        )


def codes_among(names: tuple[str, ...], own: Iterable[str]) -> np.ndarray:
    """Return the place of each of `own` in `names`."""
    places = {name: code for code, name in enumerate(names)}
    return np.array([places[name] for name in own], dtype=np.int64)


def encode(
    columns: list[Any], counts: list[int], sequences: list[str]
) -> tuple[tuple[str, ...], list[np.ndarray]]:
    """Return the names of all the types, and the codes of each sequence's column of labels."""
    known: dict[str, Any] = {}
    found = []
    for column, count, sequence in zip(columns, counts, sequences, strict=True):
        where = f" of sequence {quote(sequence)}" if len(columns) > 1 else ""
        codes, labels = _distinct(_as_series(column, count, where))
        _require_few(labels)
        own = [type_name(label) for label in labels]
        blank = np.array([not name.strip() for name in own] + [True])[codes]  # -1 is missing
        if blank.any():
            raise InputError(
                f"the type at position {blank.argmax()}{where} is missing; "
                "give it one or leave that event out"
            )
        for name, label in zip(own, labels, strict=True):
            first = known.setdefault(name, label)
            if isinstance(first, str) != isinstance(label, str):
                raise InputError(
                    f"the types {printable(repr(first), 60)} and {printable(repr(label), 60)} "
                    f"would both be named {quote(name)}; write them alike if they are one type, "
                    "or rename one"
                )
        if len(set(own)) < len(own):
            twice = next(name for name in own if own.count(name) > 1)
            raise InputError(f"two different types would both be named {quote(twice)}; rename one")
        found.append((codes, own))
    names = in_order(known)
    return names, [codes_among(names, own)[codes] for codes, own in found]


def _as_series(labels: Iterable[object], count: int, where: str) -> pd.Series:
    flat = pd.api.types.is_list_like(labels) and getattr(labels, "ndim", 1) == 1
    if not flat or isinstance(labels, Mapping | Set):
        raise InputError(
            f"types{where} must be a list, an array or a Series with a label for each event, "
            f"not a {type(labels).__name__}; read_events takes the name of a column, as type="
        )
    if isinstance(labels, np.ma.MaskedArray):
        labels = labels.tolist()
    typed = isinstance(labels, np.ndarray | pd.Series | pd.Index | pd.Categorical)
    series = pd.Series(labels) if typed else pd.Series(list(labels), dtype=object)
    if len(series) != count:
        raise InputError(
            f"there are {len(series):,} types for {count:,} times{where}; give one for each"
        )
    return series


def _distinct(labels: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Return the code of each label, which is -1 for a missing one, and the distinct labels."""
    try:
        codes, distinct = pd.factorize(labels)
    except TypeError:
        raise InputError("a type must be one label, such as a word or a number") from None
    if labels.dtype == object and pd.api.types.infer_dtype(labels).startswith("mixed"):
        # True equals 1, but is another label.
        boolean = np.array([isinstance(label, bool | np.bool_) for label in labels])
        known = codes >= 0
        _, firsts, codes[known] = np.unique(
            (2 * codes + boolean)[known], return_index=True, return_inverse=True
        )
        return codes, list(labels[known].iloc[firsts])
    return codes, list(distinct.to_numpy() if distinct.dtype.kind == "f" else distinct)


def _require_few(labels: Collection[object]) -> None:
    if len(labels) > MAX_TYPES:
        raise InputError(
            f"there are {len(labels):,} types, such as {listing(list(labels)[:3])}, and the limit "
            f"is {MAX_TYPES:,}; this may be the wrong column, such as an ID or a measurement. "
            "Check --type (type= or types= in Python), or put the rare types together"
        )


def _rank(name: str) -> tuple[object, ...]:
    if _NUMBER.fullmatch(name):
        return 0, float(name), name
    parts: list[Any] = re.split("([0-9]+)", name.casefold())
    parts[1::2] = [(len(digits.lstrip("0")), digits.lstrip("0")) for digits in parts[1::2]]
    return 1, parts, name

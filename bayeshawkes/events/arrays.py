"""Pack sequences into a few flat arrays, for saving, and unpack them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .sequence import COLUMNS, Sequence


def pack(sequences: tuple[Sequence, ...]) -> dict[str, np.ndarray]:
    """Return the arrays that `Events.to_dict` describes."""
    columns = {
        name: np.concatenate([s.columns[name] for s in sequences]) for name in sequences[0].columns
    }
    return {
        "times": columns.pop("times"),
        "sizes": np.array([s.times.size for s in sequences], dtype=np.int64),
        "starts": np.array([s.start for s in sequences]),
        "ends": np.array([s.end for s in sequences]),
        **columns,
    }


def unpack(arrays: Mapping[str, np.ndarray], labels: list[str]) -> list[Sequence]:
    """Undo `pack`."""
    sizes = np.asarray(arrays["sizes"], dtype=np.int64)
    if sizes.sum() != len(arrays["times"]):
        raise ValueError("the sizes do not match the times")
    cuts = np.cumsum(sizes)[:-1]
    columns = {name: np.split(np.asarray(arrays[name]), cuts) for name in COLUMNS if name in arrays}
    windows = zip(sizes, arrays["starts"], arrays["ends"], labels, strict=True)
    sequences = []
    for at, (_, start, end, label) in enumerate(windows):
        own: dict[str, Any] = {name: column[at] for name, column in columns.items()}
        sequences.append(Sequence(start=start, end=end, label=label, **own))
    return sequences

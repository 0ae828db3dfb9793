"""Pack sequences into a few flat arrays, for saving, and unpack them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .sequence import Sequence


def pack(sequences: tuple[Sequence, ...]) -> dict[str, np.ndarray]:
    """Return the arrays that `Events.to_dict` describes."""
    arrays = {
        "times": np.concatenate([s.times for s in sequences]),
        "sizes": np.array([s.times.size for s in sequences], dtype=np.int64),
        "starts": np.array([s.start for s in sequences]),
        "ends": np.array([s.end for s in sequences]),
    }
    if marks := [s.marks for s in sequences if s.marks is not None]:
        arrays["marks"] = np.concatenate(marks)
    return arrays


def unpack(arrays: Any, labels: list[str]) -> list[Sequence]:
    """Undo `pack`."""
    sizes = np.asarray(arrays["sizes"], dtype=np.int64)
    if sizes.sum() != len(arrays["times"]):
        raise ValueError("the sizes do not match the times")
    cuts = np.cumsum(sizes)[:-1]
    times = np.split(np.asarray(arrays["times"]), cuts)
    marks: list[Any] = [None] * sizes.size
    if "marks" in arrays:
        marks = np.split(np.asarray(arrays["marks"]), cuts)
    rows = zip(times, arrays["starts"], arrays["ends"], marks, labels, strict=True)
    return [Sequence(*row) for row in rows]

"""The saved form of events: a few flat arrays, and metadata that JSON can hold."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..aliases import Json
from .axis import decode_origin, encode_origin
from .region import Region
from .sequence import COLUMNS, Sequence
from .unobserved import adding_spans


def saved_form(fields: Json) -> tuple[Json, dict[str, np.ndarray]]:
    """Return the metadata and the arrays of the events that have these fields."""
    sequences = fields["sequences"]
    metadata = copy.deepcopy({name: x for name, x in fields.items() if name != "sequences"})
    metadata["type_names"] = list(fields["type_names"])
    metadata["type_windows"] = [list(window) for window in fields["type_windows"]]
    metadata["schedule"] = fields["schedule"] and fields["schedule"].to_list()
    metadata["region"] = fields["region"] and [
        fields["region"].outline,
        fields["region"].geographic,
    ]
    metadata["origin"] = encode_origin(fields["origin"])
    metadata["notes"] = [note.to_dict() for note in fields["notes"]]
    metadata["labels"] = [s.label for s in sequences]
    metadata["unobserved"] = [[at, *x] for at, s in enumerate(sequences) for x in s.unobserved]
    return metadata, pack(sequences)


def from_saved_form(metadata: Json, arrays: Mapping[str, np.ndarray]) -> Json:
    """Return the fields of the events that have this saved form."""
    sequences = _unpack(arrays, metadata["labels"])
    for at, start, end in metadata.get("unobserved", ()):
        sequences[at] = adding_spans(sequences[at], [(start, end)])
    fields = {"type_windows": (), "schedule": None, "binned": False, **metadata}
    fields["region"] = metadata.get("region") and Region(*metadata["region"])
    return fields | {"sequences": sequences, "origin": decode_origin(metadata["origin"])}


def pack(sequences: tuple[Sequence, ...]) -> dict[str, np.ndarray]:
    """Return the arrays that `Events.to_dict` describes."""
    columns = {
        name: np.concatenate([s.columns[name] for s in sequences]) for name in sequences[0].columns
    }
    if "locations" in columns:
        points = columns.pop("locations")
        columns |= {"x": points.real, "y": points.imag}
    return {
        "times": columns.pop("times"),
        "sizes": np.array([s.times.size for s in sequences], dtype=np.int64),
        "starts": np.array([s.start for s in sequences]),
        "ends": np.array([s.end for s in sequences]),
        **columns,
    }


def _unpack(arrays: Mapping[str, np.ndarray], labels: list[str]) -> list[Sequence]:
    """Undo `pack`."""
    sizes = np.asarray(arrays["sizes"], dtype=np.int64)
    if sizes.sum() != len(arrays["times"]):
        raise ValueError("the sizes do not match the times")
    if "x" in arrays:
        arrays = {**arrays, "locations": arrays["x"] + 1j * arrays["y"]}
    cuts = np.cumsum(sizes)[:-1]
    columns = {name: np.split(np.asarray(arrays[name]), cuts) for name in COLUMNS if name in arrays}
    windows = zip(sizes, arrays["starts"], arrays["ends"], labels, strict=True)
    sequences = []
    for at, (_, start, end, label) in enumerate(windows):
        own: dict[str, Any] = {name: column[at] for name, column in columns.items()}
        sequences.append(Sequence(start=start, end=end, label=label, **own))
    return sequences

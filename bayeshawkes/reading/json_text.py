"""Read the table in JSON, JSON Lines or GeoJSON."""

from __future__ import annotations

import json
import re
from typing import Any

import pandas as pd

from ..errors import InputError
from ..events.messages import printable
from .table import Table

JSON_START = re.compile(r'\s*+(?:(?://|#).*+\s*+)*+(?=\{\s*["}]|\[\s*[-\d"{\[\]])')


def read_json(text: str, at: int, name: str) -> Table:
    """Read JSON Lines, GeoJSON, a list of records or of times, or an object of columns."""
    decoder, documents = json.JSONDecoder(), []
    space = re.compile(r"\s*")
    try:
        while (at := space.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {printable(error)}; fix that place") from None
    records = documents[0] if len(documents) == 1 else documents
    if isinstance(records, dict):
        lists = {key: value for key, value in records.items() if isinstance(value, list)}
        longest = records.get("features", max(lists.values(), key=len, default=None))
        if not isinstance(longest, list):
            records = [records]
        elif longest and not isinstance(longest[0], dict | list):
            columns = {key: value for key, value in lists.items() if len(value) == len(longest)}
            return Table.from_frame(pd.DataFrame(columns, dtype=object), name)
        else:
            records = longest
    frame = pd.DataFrame([_flat(record) for record in records], dtype=object)
    features = bool(records) and isinstance(records[0], dict) and "geometry" in records[0]
    table = Table.from_frame(frame, name)
    if features and "time" in table.names:  # the USGS counts from 1970 even for times before it
        table.epoch_column = table.names.index("time")
    return table


def _flat(record: Any) -> dict[str, Any]:
    """Return a JSON value as the cells of one row."""
    if isinstance(record, list):
        return {str(number): value for number, value in enumerate(record, 1)}
    if not isinstance(record, dict):
        return {"time": record}
    if isinstance(record.get("properties"), dict) and "geometry" in record:
        shape = record["geometry"] if isinstance(record["geometry"], dict) else {}
        point = shape.get("coordinates") if shape.get("type") == "Point" else None
        place = zip(("longitude", "latitude", "depth"), point or (), strict=False)
        return {"id": record.get("id"), **dict(place), **record["properties"]}
    cells = {}
    for key, value in record.items():
        inner = {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, dict) else None
        cells.update(inner or {key: value})
    return cells

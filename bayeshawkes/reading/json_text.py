"""Find the tables in JSON, JSON Lines or GeoJSON, however deeply they are nested."""

import json
import re
from collections.abc import Iterator

import pandas as pd

from ..aliases import Json
from ..errors import InputError
from ..events.messages import printable
from .table import Table

#: A line of a log may begin with a bracket too, but no value in JSON has a dash or a colon in it.
JSON_START = re.compile(
    r'\s*+(?:(?://|#).*+\s*+)*+(?=\{\s*["}]|\[\s*(?:["{\[\]]|[-+\d.eE]+\s*(?:,|\]\s*(?:\[|\Z))))'
)


def read_json(text: str, at: int, name: str) -> dict[str, Table]:
    """Return the tables in the JSON that begins `at` this place, by the keys that lead to them."""
    decoder, documents, space = json.JSONDecoder(), [], re.compile(r"\s*")
    try:
        while (at := space.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
        root = documents[0] if len(documents) == 1 else documents
        frames = dict(_frames(root, "")) or {"": pd.DataFrame([_flat(root)], dtype=object)}
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {printable(error)}; fix that place") from None
    tables = {key: Table.from_frame(frame, name) for key, frame in frames.items()}
    if (features := tables.get("features")) and "time" in features.names:
        # The USGS counts from 1970 even for times before it.
        features.roles["epoch"] = features.names.index("time")
    return tables


def _frames(value: object, path: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each list of records, and each group of columns of equal length."""
    if isinstance(value, list):
        yield path, pd.DataFrame([_flat(record) for record in value], dtype=object)
    elif not isinstance(value, dict):
        return
    elif isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        yield path, pd.DataFrame(value["data"], columns=value["columns"], dtype=object)
    elif _has_numbered_rows(value):
        yield from _frames(list(value.values()), path)
    else:
        groups: dict[int, Json] = {}
        for key, item in value.items():
            cells = list(item.values()) if _has_numbered_rows(item) else item
            if isinstance(cells, list) and cells and not isinstance(cells[0], dict | list):
                groups.setdefault(len(cells), {})[key] = cells
            else:
                yield from _frames(item, f"{path}.{key}".lstrip("."))
        for columns in groups.values():
            yield f"{path}.{next(iter(columns))}".lstrip("."), pd.DataFrame(columns, dtype=object)


def _has_numbered_rows(value: object) -> bool:
    """Whether an object stands for a list, as in the default layout of `DataFrame.to_json`."""
    return isinstance(value, dict) and bool(value) and all(map(str.isdecimal, value))


def _flat(record: object, prefix: str = "") -> Json:
    """Return a JSON value as the cells of one row."""
    if isinstance(record, list):
        return {str(number): value for number, value in enumerate(record, 1)}
    if not isinstance(record, dict):
        return {"1": record}
    if isinstance(record.get("properties"), dict) and "geometry" in record:
        shape = record["geometry"] if isinstance(record["geometry"], dict) else {}
        point = shape.get("coordinates") if shape.get("type") == "Point" else None
        place = zip(("longitude", "latitude", "depth"), point or (), strict=False)
        return {"id": record.get("id"), **dict(place), **record["properties"]}
    cells = {}
    for key, value in record.items():
        if isinstance(value, dict):
            cells.update(_flat(value, f"{prefix}{key}."))
        else:
            cells[prefix + key] = value
    return cells

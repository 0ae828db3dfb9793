"""Earthquake catalogs as tables: QuakeML, and the objects of ObsPy and pyCSEP."""

from __future__ import annotations

import re
from typing import IO, Any
from xml.parsers import expat

import numpy as np
import pandas as pd

from ..errors import InputError
from ..events.messages import counted, printable
from .size_limit import require_rows
from .table import Table

_COLUMNS = ("time", "latitude", "longitude", "depth", "magnitude", "magType", "type", "id")
_PLACE = ("time", "latitude", "longitude", "depth")
#: The elements that are read, by their path from an event.
_FIELDS: dict[tuple[str, ...], str] = {
    ("origin", "time", "value"): "time",
    ("origin", "latitude", "value"): "latitude",
    ("origin", "longitude", "value"): "longitude",
    ("origin", "depth", "value"): "depth",
    ("magnitude", "mag", "value"): "magnitude",
    ("magnitude", "type"): "magType",
    ("type",): "type",
    ("preferredOriginID",): "origin",
    ("preferredMagnitudeID",): "magnitude",
}


def is_quakeml(head: bytes) -> bool:
    """Whether a file begins like QuakeML, in any encoding."""
    text = head.replace(b"\x00", b"")
    return (
        re.match(rb"\W*<", text) is not None
        and re.search(rb"<(?:\w+:)?quakeml\b", text) is not None
    )


def read_quakeml(stream: IO[bytes], name: str, limited: bool, encoding: str | None) -> Table:
    """Return a row for each event. Only the rows are held in memory, and never the document."""
    reader = _QuakeML(name, limited)
    parser = expat.ParserCreate(encoding, namespace_separator=" ")
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = reader.refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text.append
    try:
        parser.ParseFile(stream)
    except expat.ExpatError as error:
        raise InputError(f"{name} is not valid XML: {printable(error)}; fetch it again") from None
    return _table(reader.rows, name)


class _QuakeML:
    """Collects the origins and magnitudes of one event at a time."""

    def __init__(self, name: str, limited: bool) -> None:
        self.name, self.limited = name, limited
        self.rows: list[tuple[Any, ...]] = []
        self.path: list[str] = []
        self.text: list[str] = []
        self.event: dict[str, Any] = {}
        self.solutions: dict[str, list[dict[str, Any]]] = {}

    def refuse_doctype(self, *declaration: Any) -> None:
        # Entities can be declared only there, so none is ever expanded or fetched.
        raise InputError(
            f"{self.name} has a DOCTYPE, which could declare entities and which QuakeML does not "
            "need; remove it"
        )

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        space, _, local = tag.rpartition(" ")
        self.path.append(local if not space or "quakeml.org" in space else tag)
        self.text.clear()
        identity = {"id": attributes.get("publicID", "").strip()}
        if self.path[1:] == ["eventParameters", "event"]:
            self.event, self.solutions = identity, {"origin": [], "magnitude": []}
        elif len(self.path) == 4 and self.path[2] == "event" and self.path[3] in self.solutions:
            self.solutions[local].append(identity)

    def end(self, tag: str) -> None:
        if self.path[1:3] == ["eventParameters", "event"]:
            inner = tuple(self.path[3:])
            if key := _FIELDS.get(inner):
                holder = self.event if len(inner) == 1 else self.solutions[inner[0]][-1]
                holder[key] = "".join(self.text).strip()
            elif not inner:
                self.rows.append(_row(self.event, self.solutions))
                if self.limited:
                    require_rows(len(self.rows), self.name)
        self.path.pop()
        self.text.clear()


def _row(event: dict[str, Any], solutions: dict[str, list[dict[str, Any]]]) -> tuple[Any, ...]:
    """Return an event's cells, from its preferred origin and magnitude or else the first."""
    cells: dict[str, Any] = {}
    for kind, found in solutions.items():
        cells |= next((one for one in found if one["id"] == event.get(kind)), [*found, {}][0])
    cells |= {"id": event["id"], "type": event.get("type")}
    return tuple(cells.get(column) for column in _COLUMNS)


def _table(rows: list[tuple[Any, ...]], name: str) -> Table:
    table = Table.from_frame(pd.DataFrame(rows, columns=_COLUMNS, dtype=object), name)
    time, depth, kind = map(_COLUMNS.index, ("time", "depth", "type"))
    # The standard has times in UTC, with the Z or without, and depths in metres.
    table.frame[time] = table.text(time).str.replace(r"(T[\d:.]+)$", r"\1Z", regex=True)
    table.frame[depth] = pd.to_numeric(table.frame[depth], errors="coerce") / 1000
    if (retracted := table.text(kind) == "not existing").any():
        table.notes.append(
            f'left out {counted(int(retracted.sum()), "event")} marked "not existing"'
        )
        table.frame = table.frame[~retracted]
    return table


def read_catalog(catalog: Any, name: str) -> Table | None:
    """Return the table of an ObsPy or pyCSEP catalog, known by its attributes, or None."""
    array = getattr(catalog, "catalog", None)
    if isinstance(array, np.ndarray) and "origin_time" in (array.dtype.names or ()):
        frame = pd.DataFrame({key: array[key] for key in array.dtype.names or ()})
        frame.insert(0, "time", pd.to_datetime(frame.pop("origin_time"), unit="ms", utc=True))
        if "id" in frame and array["id"].dtype.kind == "S":
            frame["id"] = np.char.decode(array["id"], errors="replace")
        return Table.from_frame(frame, name)
    events = getattr(catalog, "events", catalog)
    if not isinstance(events, list) or not (events or events is not catalog):
        return None
    if not all(hasattr(event, "origins") and hasattr(event, "magnitudes") for event in events):
        return None
    return _table([_obspy_row(event) for event in events], name)


def _obspy_row(event: Any) -> tuple[Any, ...]:
    def cells(thing: Any, **attributes: str) -> dict[str, str]:
        values = {key: getattr(thing, own, None) for key, own in attributes.items()}
        found = {key: str(value) for key, value in values.items() if value is not None}
        return found | {"id": str(getattr(thing, "resource_id", id(thing)))}

    solutions = {
        "origin": [cells(origin, **{key: key for key in _PLACE}) for origin in event.origins],
        "magnitude": [
            cells(m, magnitude="mag", magType="magnitude_type") for m in event.magnitudes
        ],
    }
    preferred = {"origin": "preferred_origin_id", "magnitude": "preferred_magnitude_id"}
    return _row(cells(event, type="event_type", **preferred), solutions)

"""Earthquake catalogs as tables: QuakeML, and the objects of ObsPy and pyCSEP."""

import io
import re
from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
from defusedxml import DTDForbidden, ElementTree

from ..errors import InputError
from ..events.messages import left_out, printable
from .table import Table

#: An event, an origin or a magnitude, as the text of its fields.
Fields = dict[str, str | None]

_COLUMNS = ["time", "latitude", "longitude", "depth", "magnitude", "magType", "type", "id"]
#: For each of those three, the name of each field in QuakeML and in ObsPy.
_STATUS = {"status": ("evaluationStatus", "evaluation_status")}
_FIELDS = {
    "event": {
        "type": ("type", "event_type"),
        "origin": ("preferredOriginID", "preferred_origin_id"),
        "magnitude": ("preferredMagnitudeID", "preferred_magnitude_id"),
    },
    "origin": {key: (f"{key}/value", key) for key in _COLUMNS[:4]} | _STATUS,
    "magnitude": {"magnitude": ("mag/value", "mag"), "magType": ("type", "magnitude_type")}
    | _STATUS,
}


def is_quakeml(head: bytes) -> bool:
    """Whether a file begins like QuakeML, in any encoding."""
    return re.match(rb"(?s)\W*(?=<).*<(?:\w+:)?quakeml\b", head.replace(b"\x00", b"")) is not None


def read_quakeml(stream: IO[bytes], name: str, encoding: str | None) -> Table:
    """Return a row for each event. Only the rows are held in memory, and never the document."""
    try:
        return _table(
            list(_quakeml_rows(io.TextIOWrapper(stream, encoding) if encoding else stream)), name
        )
    except DTDForbidden:
        raise InputError(
            f"{name} has a DOCTYPE, which could declare entities and which QuakeML does not need; "
            "remove it"
        ) from None
    except ElementTree.ParseError as error:
        raise InputError(f"{name} is not valid XML: {printable(error)}; fetch it again") from None


def _quakeml_rows(stream: IO[bytes] | IO[str]) -> Iterator[Fields]:
    def fields(element: Element, kind: str) -> Fields:
        texts = {key: element.findtext(x, "", spaces) for key, (x, _) in _FIELDS[kind].items()}
        return {
            key: x.strip() or None
            for key, x in (texts | {"id": element.get("publicID", "")}).items()
        }

    for _, event in ElementTree.iterparse(stream, forbid_dtd=True):
        space, _, tag = event.tag.lstrip("{").rpartition("}")
        if tag == "event" and (not space or "quakeml.org" in space):
            spaces = {"": space}
            solutions = {
                kind: [fields(element, kind) for element in event.findall(kind, spaces)]
                for kind in ("origin", "magnitude")
            }
            yield _row(fields(event, "event"), solutions)
            event.clear()


def _row(event: Fields, solutions: dict[str, list[Fields]]) -> Fields:
    """Return an event's cells, from its preferred origin and magnitude or else the first.

    One that was rejected is never used, and an event whose origins all were does not exist.
    """
    cells: Fields = {}
    for kind, found in solutions.items():
        accepted = [one for one in found if one["status"] != "rejected"]
        cells |= next((one for one in accepted if one["id"] == event[kind]), [*accepted, {}][0])
    exists = "time" in cells or not solutions["origin"]
    return cells | {"id": event["id"], "type": event["type"] if exists else "not existing"}


def _table(rows: list[Fields], name: str) -> Table:
    table = Table.from_frame(pd.DataFrame(rows, columns=_COLUMNS, dtype=object), name)
    time, depth, kind = map(_COLUMNS.index, ("time", "depth", "type"))
    # The standard has times in UTC, with the Z or without, and depths in metres.
    table.frame[time] = table.text(time).str.replace(r"(T[\d:.]+)$", r"\1Z", regex=True)
    table.frame[depth] = pd.to_numeric(table.frame[depth], errors="coerce") / 1000
    if count := int((retracted := table.text(kind) == "not existing").sum()):
        table.notes.append(left_out(count, "event", 'marked "not existing" or "rejected"'))
        table.frame = table.frame[~retracted]
    return table


def read_catalog(catalog: Any) -> Table | None:
    """Return the table of an ObsPy or pyCSEP catalog, known by its attributes, or None."""
    array = getattr(catalog, "catalog", None)
    if isinstance(array, np.ndarray) and "origin_time" in (array.dtype.names or ()):
        frame = pd.DataFrame({key: array[key] for key in array.dtype.names or ()})
        frame.insert(0, "time", pd.to_datetime(frame.pop("origin_time"), unit="ms", utc=True))
        if "id" in frame and array["id"].dtype.kind == "S":
            frame["id"] = np.char.decode(array["id"], errors="replace")
        return Table.from_frame(frame, "the input")
    events = getattr(catalog, "events", catalog)
    if not isinstance(events, list) or not (events or events is not catalog):
        return None
    if not all(hasattr(event, "origins") and hasattr(event, "magnitudes") for event in events):
        return None
    return _table([_obspy_row(event) for event in events], "the input")


def _obspy_row(event: Any) -> Fields:
    def fields(thing: Any, kind: str) -> Fields:
        values = {key: getattr(thing, name, None) for key, (_, name) in _FIELDS[kind].items()}
        values["id"] = getattr(thing, "resource_id", id(thing))
        return {key: None if value is None else str(value) for key, value in values.items()}

    solutions = {
        kind: [fields(thing, kind) for thing in getattr(event, f"{kind}s")]
        for kind in ("origin", "magnitude")
    }
    return _row(fields(event, "event"), solutions)

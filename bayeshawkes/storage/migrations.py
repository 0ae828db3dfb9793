"""Bring the metadata of older formats up to the present one."""

import re
from typing import Any

import numpy as np

Metadata = dict[str, Any]

#: Format 2 quoted the title or the footer of a file in its notes.
_QUOTED = re.compile(r'(skipped [\d,]+ rows? (?:above|below) the table|below the header): ".*"')


def upgraded(metadata: Metadata, version: int, marks: np.ndarray | None) -> Metadata:
    """Return the metadata of a file of this version, whose events have these marks."""
    if version < 2:
        metadata = _from_format_1(metadata, marked=marks is not None)
    if version < 3:
        metadata = _from_format_2(metadata, marks)
    return metadata


def _from_format_1(metadata: Metadata, marked: bool) -> Metadata:
    """Format 1 kept a background and a reference mark, and knew nothing of local clocks."""
    for fit in metadata.get("fits", {}).values():
        fit["effects"] = [
            part | ({"local": False} if "period" in part else {}) for part in fit["background"]
        ]
        fit["effects"] += [{"kind": "Marks", "reference": fit["reference"]}] * marked
    if "events" in metadata:
        metadata["events"].setdefault("tie_rule", None)
    return metadata | {"steps": []}


def _from_format_2(metadata: Metadata, marks: np.ndarray | None) -> Metadata:
    """Format 2 had no missing marks, and its reader took a mark or a count only when told to."""
    events = metadata.get("events", {})
    events.setdefault("type_names", [])
    source = events.get("source", {})
    if "options" in source:  # so that the report's command reads the same events again
        source["options"] = {"mark": False, "count": False} | source["options"]

    def upgrade(value: Any) -> Any:
        if isinstance(value, dict):
            if value.get("kind") == "Marks" and marks is not None:
                value = value | {"stand_in": float(marks.mean())}
            return {key: upgrade(item) for key, item in value.items()}
        if isinstance(value, list):
            return [upgrade(item) for item in value]
        return _QUOTED.sub(r"\1", value) if isinstance(value, str) else value

    return upgrade(metadata)

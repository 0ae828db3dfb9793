"""Bring the metadata of older formats up to the present one."""

from __future__ import annotations

from typing import Any


def from_format_1(metadata: dict[str, Any], marked: bool) -> dict[str, Any]:
    """Format 1 kept a background and a reference mark, and knew nothing of local clocks."""
    for fit in metadata["fits"].values():
        fit["effects"] = [
            part | ({"local": False} if "period" in part else {}) for part in fit["background"]
        ]
        fit["effects"] += [{"kind": "Marks", "reference": fit["reference"]}] * marked
    return metadata | {"steps": []}

"""Bring the metadata of older formats up to the present one."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import Json
from ..events.days import opening_hours, parse_days, parse_hours

#: Format 2 quoted the title or the footer of a file in its notes.
_QUOTED = re.compile(r'(skipped [\d,]+ rows? (?:above|below) the table|below the header): ".*"')
#: The code of each warning of formats 1 and 2, by its words. The first that matches counts.
_WORDS = {
    "failed": r"failed[:,]|could not be checked",
    "dropped": r"^dropped: |fell far behind",
    "no_model": r"^too few events",
    "no_holdout": r"no hold-out score",
    "not_converged": r"did not converge",
    "diverged": r"^NUTS diverged",
    "missing_effect": r"explains these events",
    "unclear_effect": r"^the data cannot",
    "unclear_kernel": r"^LOO cannot separate",
    "pareto_k": r"Pareto k above",
    "fails_check": r"fails the check",
    "unexplained_background": r"^the fit leaves",
    "near_instability": r"presses against 1",
    "rests_on_prior": r"rests on (?:the prior|it)",
    "near_resolution": r"near the resolution",
    "clock_change": r"^the clocks of",
    "not_stationary": r"^no level has|is not stationary",
    "poor_estimate": r"discretized estimate|long gaps stretch|its first step",
    "guessed_windows": r"^the windows of",
    "empty_days": r"without events as closed",
    "excess_ties": r"more than rounding explains",
    "merged": r"^merged ",
    "spread": r"^times are rounded",
    "left_out": r"^left out ",
    "skipped": r"^skipped ",
    "unclear_input": r"looks? (?:like counts|alike)|spaced, like|^if |plain numbers|never fall",
    "read_as": r"(?:was|were|are) read|carried over|UTC offsets|^read |nearest even bin",
}


def upgraded(metadata: Json, version: int, marks: np.ndarray | None) -> Json:
    """Return the metadata of a file of this version, whose events have these marks."""
    if version < 2:
        metadata = _from_format_1(metadata, marked=marks is not None)
    if version < 3:
        metadata = _from_format_2(metadata, marks)
    return metadata


def _from_format_1(metadata: Json, marked: bool) -> Json:
    """Format 1 kept a background and a reference mark, and knew nothing of local clocks."""
    for fit in metadata.get("fits", {}).values():
        fit["effects"] = [
            part | ({"local": False} if "period" in part else {}) for part in fit["background"]
        ]
        fit["effects"] += [{"kind": "Marks", "reference": fit["reference"]}] * marked
    if "events" in metadata:
        metadata["events"].setdefault("tie_rule", None)
    if "options" in metadata:
        metadata["options"].setdefault("auto", False)
    return metadata | {"steps": []}


def _from_format_2(metadata: Json, marks: np.ndarray | None) -> Json:
    """Format 2 had no missing marks, and its reader took a mark or a count only when told to."""
    metadata["good_k"] = dict.fromkeys(metadata.get("fits", {}), 0.7)  # whatever the draws
    events = metadata.get("events", {})
    events.setdefault("type_names", [])
    source = events.get("source", {})
    if "options" in source:  # so that the report's command reads the same events again
        source["options"] = {"mark": False, "count": False} | source["options"]
        if events.get("was_spread"):  # which was the default
            source["options"]["ties"] = "spread"
    if events.get("was_spread"):
        events["tie_rule"] = "spread"
    if "hours" in source.get("options", {}) and events["unit"]:
        events["schedule"] = _schedule(source["options"], events["labels"])
    for target in filter(None, [metadata.get("target"), *metadata.get("targets", [])]):
        target["inhibitors"] = {}
    metadata |= {"unsampled": {}, "other_explanations": []}

    def upgrade(value: object) -> Any:
        if isinstance(value, dict):
            if value.get("kind") == "Marks" and marks is not None:
                value = value | {"stand_in": float(marks.mean())}
            if value.get("kind") in ("Periodic", "Profile") and value.get("local") is None:
                value = value | {"local": False}  # which was the default
            if value.get("kind") in ("GapFactor", "TypedGapFactor"):
                value = {"boundaries" if key == "edges" else key: x for key, x in value.items()}
            return {key: upgrade(item) for key, item in value.items()}
        if isinstance(value, list):
            return [upgrade(item) for item in value]
        return _QUOTED.sub(r"\1", value) if isinstance(value, str) else value

    return _with_notices(upgrade(metadata))


def _schedule(options: Json, labels: list[str]) -> list[object]:
    """Format 2 knew the opening hours only as an option, and the days by the sequences' labels."""
    opens, closes = opening_hours(*parse_hours(options["hours"]))
    dates = pd.to_datetime([label[-10:] for label in labels], format="%Y-%m-%d", errors="coerce")
    weekends_closed = dates.notna().all() and dates.day_of_week.max() < 5
    weekdays = parse_days(options.get("days") or ("mon-fri" if weekends_closed else "all"))
    return [opens.value, closes.value, weekdays]


def _with_notices(metadata: Json) -> Json:
    """Format 2 kept only the words of a warning, so here alone its code is read from them."""

    def notice(text: str) -> Json:
        code = next((code for code, words in _WORDS.items() if re.search(words, text)), "other")
        values = {"margin": text.removeprefix("dropped: ")} if text.startswith("dropped: ") else {}
        return {"code": code, "text": text, "values": values}

    if events := metadata.get("events"):
        events["notes"] = list(map(notice, events["notes"]))
    if paper := metadata.get("paper"):
        paper["notices"] = list(map(notice, paper["warnings"]))
    skipped = {name: notice(why) for name, why in metadata.get("skipped", {}).items()}
    return metadata | {
        "skipped": skipped,
        "warnings": list(map(notice, metadata.get("warnings", []))),
    }

"""Print to the terminal. Users' text cannot carry control characters there."""

import json
import math
import sys
from collections.abc import Iterable
from typing import Any, TextIO

from ..notices import Notice


def _write(text: str, stream: TextIO) -> None:
    shown = "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
    encoding = stream.encoding or "utf-8"
    print(shown.encode(encoding, "replace").decode(encoding), file=stream)


def tell(text: str) -> None:
    _write(text, sys.stderr)


def answer(text: str, data: dict[str, Any], warnings: Iterable[Notice], as_json: bool) -> None:
    """Print a result as text or as one JSON object, and its warnings to standard error."""
    warnings = list(warnings)
    if as_json:
        codes = [{"code": x.code, "severity": x.severity, "values": x.values} for x in warnings]
        print(json.dumps(_strict(data | {"warnings": warnings, "notices": codes}), indent=2))
    else:
        _write(text, sys.stdout)
    sys.stdout.flush()
    for warning in warnings:
        tell(f"warning: {warning}")


def _strict(value: object) -> Any:
    """Plain JSON values, with null for whatever is not a finite number."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "tolist"):
        return _strict(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""Open a file of any supported format as a table. The content tells the format, not the name."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import os
import re
import sys
import warnings
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, require_memory
from ..events.messages import printable, quote
from .delimited import read_text
from .header import arrange
from .table import Table

_FORMATS = "save it as CSV, xlsx, Parquet or JSON Lines"
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_COLOR = re.compile(r"\x1b\[[\d;]*m")
_JSON_START = re.compile(r'\s*+(?:(?://|#).*+\s*+)*+(?=\{\s*["}]|\[\s*[-\d"{\[\]])')
_COPIES = 8  # how many times its own size a file takes in memory while it is read


def read_table(source: Any, encoding: str | None) -> Table:
    """Return the table in a path, "-" (standard input), a file object or a DataFrame."""
    if isinstance(source, pd.DataFrame | pd.Series):
        table = Table.from_frame(pd.DataFrame(source), "the DataFrame")
    else:
        content, name = _fetch(source)
        table = _parse(content, name, encoding)
    if table.frame.empty:
        raise InputError(f"{table.name} has no rows of data; it needs a row for each event")
    return table


def _fetch(source: Any) -> tuple[bytes | str, str]:
    if isinstance(source, str) and source == "-":
        source, name = getattr(sys.stdin, "buffer", sys.stdin), "standard input"
    elif isinstance(source, str | os.PathLike):
        name = printable(Path(source).name or source)
    elif hasattr(source, "read"):
        name = printable(os.path.basename(str(getattr(source, "name", "the input"))))
    else:
        raise InputError(
            f"cannot read a {type(source).__name__}; give a path, a file object or a DataFrame, "
            "or pass times to Events"
        )
    shown = name if hasattr(source, "read") else printable(source)
    try:
        if hasattr(source, "read"):
            return source.read(), name
        path = Path(source).expanduser()
        if path.is_dir():
            raise InputError(f"{shown} is a directory; name one file in it")
        require_memory(_COPIES * path.stat().st_size, f"reading {name}", "keep a part of it")
        return path.read_bytes(), name
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"there is no file {shown}; check the path") from None
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = printable(getattr(error, "strerror", None) or error)
        raise InputError(f"cannot read {shown}: {cause}") from None


def _parse(content: bytes | str, name: str, encoding: str | None) -> Table:
    notes: list[str] = []
    if not isinstance(content, str):
        try:
            content = _unpack(content, name)
            if content.startswith(b"PAR1"):
                return Table.from_frame(pd.read_parquet(io.BytesIO(content)), name)
            if content.startswith(b"PK\x03\x04"):
                return _workbook(content, name)
        except InputError:
            raise
        except Exception as error:  # each format's library has errors of its own
            raise InputError(f"{name} is damaged ({printable(error)}); save it again") from None
        content = _decode(content, name, encoding, notes)
    text = _COLOR.sub("", content) if "\x1b" in content else content
    text = _CONTROL.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))
    if "```" in text:  # pasted with its Markdown fence
        text = re.sub(r"(?m)^```\w*$", "", text)
    if re.match(r"\s*<[!?a-zA-Z]", text) and re.search(r"</|/>", text):
        raise InputError(f"{name} is HTML or XML, not a table; {_FORMATS}")
    if opening := _JSON_START.match(text):
        table = _json(text, opening.end(), name)
    else:
        table = read_text(text, name)
    table.notes[:0] = notes
    return table


def _unpack(content: bytes, name: str) -> bytes:
    """Undo gzip, bzip2 and xz, and open a zip archive that holds one file."""
    opener = next(
        (opener for mark, opener in _COMPRESSED.items() if content.startswith(mark)), None
    )
    if opener:
        stream = opener(io.BytesIO(content))
    elif content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        files = [f for f in archive.namelist() if not f.endswith("/") and "__MACOSX" not in f]
        if "xl/workbook.xml" in files:
            return content
        if len(files) != 1:
            raise InputError(f"{name} is an archive of {len(files)} files; unpack it or {_FORMATS}")
        stream = archive.open(files[0])
    else:
        return content
    unpacked = bytearray()
    with stream:
        while chunk := stream.read(2**24):
            unpacked += chunk
            require_memory(_COPIES * len(unpacked), f"unpacking {name}", "keep a part of it")
    return bytes(unpacked)


def _decode(content: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'--encoding {quote(encoding)} is unknown; try "cp1252"') from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{name} is not {quote(encoding)} text; check --encoding") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        notes.append(
            "the file is not UTF-8, so it was read as Windows-1252; --encoding names another"
        )
    head = text[:4096].rstrip("\x00")
    if len(_CONTROL.findall(head)) > 2 + 0.05 * len(head) or (not head and "\x00" in text):
        raise InputError(f"{name} is a binary file of an unknown format; {_FORMATS}")
    return text


def _wide_encoding(content: bytes) -> str | None:
    """Recognize UTF-16 and UTF-32 by their byte-order mark, and UTF-16 by its zeros too."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2], content[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _workbook(content: bytes, name: str) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        sheets = pd.read_excel(
            io.BytesIO(content), None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    title = max(sheets, key=lambda title: len(sheets[title]))
    grid = sheets[title].map(lambda cell: str(cell).strip())
    table = arrange(grid.set_axis(grid.index + 1), name)
    if sum(not sheet.empty for sheet in sheets.values()) > 1:
        table.notes.append(f"read {quote(title)}, the longest of the workbook's sheets")
    return table


def _json(text: str, at: int, name: str) -> Table:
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
    if features and "time" in frame and pd.api.types.infer_dtype(frame["time"]) == "integer":
        # USGS counts milliseconds, also before 1979, where their size would not tell.
        frame["time"] = pd.to_datetime(frame["time"], unit="ms", utc=True, errors="coerce")
    return Table.from_frame(frame, name)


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

"""Open a file of any supported format as a table. The content tells the format, not the name."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd

from ..errors import InputError, require_memory
from ..events.messages import printable, quote
from .catalogs import is_quakeml, read_catalog, read_quakeml
from .delimited import read_text
from .json_text import JSON_START, read_json
from .size_limit import require_lines, require_rows
from .table import Table
from .workbook import read_workbook

_FORMATS = "save it as CSV, xlsx, Parquet, JSON Lines or QuakeML"
_COMPRESSED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_ZIP = b"PK\x03\x04"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_COLOR = re.compile(r"\x1b\[[\d;]*m")
_HEAD = 8192  # bytes that tell the format
_COPIES = 8  # how many times its own size a file takes in memory while it is read


def read_table(source: Any, encoding: str | None, limited: bool) -> Table:
    """Return the table in a path, "-" (standard input), a file object, a DataFrame or a catalog.

    If it is `limited`, every row will be an event, so too many are refused as early as can be.
    """
    if isinstance(source, pd.DataFrame | pd.Series):
        table = Table.from_frame(pd.DataFrame(source), "the DataFrame")
    elif catalog := read_catalog(source, "the input"):
        table = catalog
    else:
        with _opened(source) as (content, name):
            table = _parse(content, name, encoding, limited)
    if table.frame.empty:
        raise InputError(f"{table.name} has no rows of data; it needs a row for each event")
    return table


@contextmanager
def _opened(source: Any) -> Iterator[tuple[IO[bytes] | str, str]]:
    """Give the content, as text or as a stream that can be rewound, and its name."""
    if isinstance(source, str) and source == "-":
        source, name = getattr(sys.stdin, "buffer", sys.stdin), "standard input"
    elif isinstance(source, str | os.PathLike):
        name = printable(Path(source).name or source)
    elif hasattr(source, "read"):
        name = printable(os.path.basename(str(getattr(source, "name", "the input"))))
    else:
        raise InputError(
            f"cannot read a {type(source).__name__}; give a path, a file object, a DataFrame or an "
            "ObsPy or pyCSEP catalog, or pass times to Events"
        )
    shown = name if hasattr(source, "read") else printable(source)
    with ExitStack() as stack:
        try:
            if not hasattr(source, "read"):
                if (path := Path(source).expanduser()).is_dir():
                    raise InputError(f"{shown} is a directory; name one file in it")
                source = stack.enter_context(path.open("rb"))
            binary = isinstance(source, io.BufferedReader | io.BytesIO)
            content = (
                source if binary and source.seekable() and not source.tell() else source.read()
            )
        except InputError:
            raise
        except FileNotFoundError:
            raise InputError(f"there is no file {shown}; check the path") from None
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            cause = printable(getattr(error, "strerror", None) or error)
            raise InputError(f"cannot read {shown}: {cause}") from None
        yield io.BytesIO(content) if isinstance(content, bytes | bytearray) else content, name


def _parse(content: IO[bytes] | str, name: str, encoding: str | None, limited: bool) -> Table:
    notes: list[str] = []
    if not isinstance(content, str):
        try:
            stream = _unpacked(content, name)
            if is_quakeml(head := _head(stream)) and encoding is None:
                return read_quakeml(stream, name, limited, None)
            data = _read_all(stream, name)
            if head.startswith(b"PAR1"):
                return _parquet(io.BytesIO(data), name, limited)
            if head.startswith(_ZIP):
                return read_workbook(io.BytesIO(data), name)
        except InputError:
            raise
        except Exception as error:  # each format's library has errors of its own
            raise InputError(f"{name} is damaged ({printable(error)}); save it again") from None
        content = _decode(data, name, encoding, notes)
        del data
    if is_quakeml(content[:_HEAD].encode(errors="replace")):
        document = content.lstrip("\ufeff \t\r\n").encode(errors="replace")
        return read_quakeml(io.BytesIO(document), name, limited, "utf-8")
    text = content.replace("\r\n", "\n").replace("\r", "\n")
    if limited:
        require_lines(text, name, "{" if JSON_START.match(text.removeprefix("\ufeff")) else None)
    text = _CONTROL.sub("", _COLOR.sub("", text) if "\x1b" in text else text)
    if "```" in text:  # pasted with its Markdown fence
        text = re.sub(r"(?m)^```\w*$", "", text)
    if re.match(r"\s*<[!?a-zA-Z]", text) and re.search(r"</|/>", text):
        raise InputError(f"{name} is HTML or XML, not a table; {_FORMATS}")
    opening = JSON_START.match(text)
    table = read_json(text, opening.end(), name) if opening else read_text(text, name)
    table.notes[:0] = notes
    return table


def _head(stream: IO[bytes]) -> bytes:
    head = stream.read(_HEAD)
    stream.seek(0)
    return head


def _unpacked(stream: IO[bytes], name: str) -> IO[bytes]:
    """Undo gzip, bzip2 and xz, and open a zip archive that holds one file."""
    head = _head(stream)
    for mark, opener in _COMPRESSED.items():
        if re.match(mark, head):
            return opener(stream)
    if not head.startswith(_ZIP):
        return stream
    archive = zipfile.ZipFile(stream)
    files = [f for f in archive.namelist() if not f.endswith("/") and "__MACOSX" not in f]
    if "xl/workbook.xml" in files:
        stream.seek(0)
        return stream
    if len(files) != 1:
        raise InputError(f"{name} is an archive of {len(files)} files; unpack it or {_FORMATS}")
    return archive.open(files[0])


def _read_all(stream: IO[bytes], name: str) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(2**24):
        chunks.append(chunk)
        size += len(chunk)
        require_memory(_COPIES * size, f"reading {name}", "keep a part of it")
    return b"".join(chunks)


def _parquet(stream: IO[bytes], name: str, limited: bool) -> Table:
    from pyarrow import parquet

    if limited:
        require_rows(parquet.read_metadata(stream).num_rows, name)
    return Table.from_frame(pd.read_parquet(stream), name)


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

"""Open a file of any supported format as a table. The content tells the format, not the name."""

import io
import os
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

import charset_normalizer
import numpy as np
import pandas as pd
from pyarrow import parquet
from xopen import xopen

from ..aliases import Source
from ..errors import InputError, require_memory
from ..events.assembly import require_size
from ..events.messages import printable, quote
from ..notices import Notice
from .catalogs import is_quakeml, read_catalog, read_quakeml
from .delimited import read_text
from .json_text import JSON_START, read_json
from .options import Options
from .sheets import choose_sheets, read_workbook
from .table import Table

_FORMATS = "save it as CSV, xlsx, Parquet, JSON or QuakeML"
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_ZIP, _PARQUET, _NUMPY = b"PK\x03\x04", b"PAR1", b"\x93NUMPY"
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_INVISIBLE = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u200b-\u200f\u202a-\u202e\u2060\ufeff]"
)
#: A file takes about this many times its own size in memory while it is read.
_COPIES = 8
#: A title, a header and a footer have at most this many lines in all.
_NOT_DATA = 120


def read_table(source: Source, options: Options, limited: bool) -> Table:
    """Return the table in a path, "-" (standard input), a file object, a DataFrame or a catalog.

    If it is `limited`, every row will be an event, so too many are refused as early as can be.
    """
    source = source.to_pandas() if hasattr(source, "to_pandas") else source  # polars or Arrow
    if isinstance(source, pd.DataFrame | pd.Series):
        tables = {"": Table.from_frame(pd.DataFrame(source), "the DataFrame")}
    elif catalog := read_catalog(source):
        tables = {"": catalog}
    else:
        with _opened(source) as (stream, name):
            # Text that is already decoded comes through here as UTF-8.
            encoding = "utf-8" if isinstance(source, io.TextIOBase) else options.encoding
            tables = _parse(stream, name, encoding, options, limited)
    table = choose_sheets(tables, options.sheet)
    if table.frame.empty:
        raise InputError(f"{table.name} has no rows of data; it needs a row for each event")
    return table


@contextmanager
def _opened(source: Source) -> Iterator[tuple[IO[bytes], str]]:
    """Give a stream of the bytes, and its name."""
    if isinstance(source, str) and source == "-":
        yield sys.stdin.buffer, "standard input"
    elif isinstance(source, str | os.PathLike):
        if (path := Path(os.path.expanduser(source))).is_dir():
            raise InputError(f"{printable(source)} is a directory; name one file in it")
        try:
            descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
        except FileNotFoundError:
            raise InputError(f"there is no file {printable(source)}; check the path") from None
        except (OSError, ValueError) as error:
            cause = printable(getattr(error, "strerror", error))
            raise InputError(f"cannot read {printable(source)}: {cause}") from None
        with open(descriptor, "rb") as stream:  # without its name, which xopen would believe
            yield stream, printable(path.name)
    elif hasattr(source, "read"):
        try:
            content = source.read()
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read the input: {printable(error)}") from None
        content = content.encode(errors="replace") if isinstance(content, str) else content
        name = os.path.basename(str(getattr(source, "name", "the input")))
        yield io.BytesIO(content), printable(name)
    else:
        raise InputError(
            f"cannot read a {type(source).__name__}; give a path, a file object, a DataFrame or an "
            "ObsPy or pyCSEP catalog, or pass times to Events"
        )


def _parse(
    stream: IO[bytes], name: str, encoding: str | None, options: Options, limited: bool
) -> dict[str, Table]:
    """Return the tables in a file by their names. Most formats hold one, which has none."""
    try:
        with _unpacked(stream, name, limited) as (content, head):
            if is_quakeml(head):
                return {"": read_quakeml(content, name, encoding)}
            require_memory(_COPIES * content.seek(0, os.SEEK_END), f"reading {name}", "keep a part")
            content.seek(0)
            if head.startswith(_ZIP):
                return read_workbook(content, name)
            if head.startswith(_PARQUET):
                require_size(limited * parquet.read_metadata(content).num_rows)
                return {"": Table.from_frame(pd.read_parquet(content), name)}
            if head.startswith(_NUMPY):
                frame = pd.DataFrame(np.load(content, allow_pickle=False))
                frame.columns = [x + 1 if isinstance(x, int) else x for x in frame.columns]
                return {"": Table.from_frame(frame, name)}
            data = content.read()
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each format's library has errors of its own
        raise InputError(f"{name} is damaged ({printable(error)}); save it again") from None
    notes: list[Notice] = []
    text = _decode(data, name, encoding, notes).replace("\r\n", "\n").replace("\r", "\n")
    del data
    text = _INVISIBLE.sub("", _COLOUR.sub("", text))
    if text.startswith("```"):  # pasted with its Markdown fence
        text = re.sub(r"(?m)^```\w*$", "", text)
    if re.match(r"\s*<(?:[!?]|html|head|body|table|div)|\s*<\w[^\n>]*>\s*<", text, re.IGNORECASE):
        raise InputError(f"{name} is HTML or XML, not a table; {_FORMATS}")
    opening = JSON_START.match(text)
    tables = (
        read_json(text, opening.end(), name) if opening else {"": read_text(text, name, options)}
    )
    for table in tables.values():
        table.notes[:0] = notes
    return tables


@contextmanager
def _unpacked(stream: IO[bytes], name: str, limited: bool) -> Iterator[tuple[IO[bytes], bytes]]:
    """Give the content without its compression, and its first bytes.

    A long file waits on disk while its rows are counted, so refusing it takes little memory.
    """
    with SpooledTemporaryFile(max_size=2**26) as content:
        source, head, rows, quotes = xopen(stream, "rb", threads=0), b"", 0, 0
        while chunk := source.read(2**22):
            head = head or chunk[:8192]
            content.write(chunk)
            require_memory(content.tell(), f"reading {name}", "keep a part of it")
            if limited and not head.startswith((_ZIP, _PARQUET, _NUMPY)) and not is_quakeml(head):
                rows += _count_rows(chunk, quotes, is_json=head.lstrip()[:1] in b"{[")
                quotes += chunk.count(b'"')
                require_size(rows - _NOT_DATA)
        content.seek(0)
        files = zipfile.ZipFile(content).namelist() if head.startswith(_ZIP) else None
        if files is None or "xl/workbook.xml" in files:
            content.seek(0)
            yield content, head
            return
        files = [file for file in files if not file.endswith("/") and "__MACOSX" not in file]
        if len(files) != 1 or files[0].endswith(".zip"):
            raise InputError(f"{name} is an archive of {len(files)} files; unpack it or {_FORMATS}")
        with _unpacked(zipfile.ZipFile(content).open(files[0]), name, limited) as inner:
            yield inner


def _count_rows(chunk: bytes, quotes_before: int, is_json: bool) -> int:
    """Count the lines that begin a row: not blank, not a comment and not inside a quoted cell."""
    codes = np.frombuffer(chunk, np.uint8)
    starts = np.flatnonzero(codes[:-1] == ord("\n")) + 1
    if is_json:  # only JSON Lines has a record on each line
        return int(np.count_nonzero(codes[starts] == ord("{")))
    quoted = (quotes_before + np.flatnonzero(codes == ord('"')).searchsorted(starts)) % 2 == 1
    return int(np.count_nonzero(~quoted & ~np.isin(codes[starts], list(b"\r\n#%/"))))


def _decode(content: bytes, name: str, encoding: str | None, notes: list[Notice]) -> str:
    if encoding is not None:
        try:
            return content.decode(encoding)
        except LookupError:
            raise InputError(f'--encoding {quote(encoding)} is unknown; try "cp1252"') from None
        except UnicodeError:
            raise InputError(f"{name} is not {quote(encoding)} text; check --encoding") from None
    # Tables are full of odd signs, so no reading is dismissed as messy. UTF-8 is never an accident.
    readings = charset_normalizer.from_bytes(content, cp_isolation=_ENCODINGS, threshold=np.inf)
    best = next((x for x in readings if "utf_8" in x.could_be_from_charset), readings.best())
    if best is None:
        raise InputError(
            f"{name} is a binary file, or text in an unusual encoding; name the encoding with "
            f"--encoding, or {_FORMATS}"
        )
    if best.encoding == "cp1252":
        notes.append(
            Notice(
                "read_as", "the text was read as Windows-1252; --encoding names another encoding"
            )
        )
    return str(best)

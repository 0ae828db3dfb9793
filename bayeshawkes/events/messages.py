"""Put the user's own text into messages safely."""

from collections.abc import Iterable

from ..notices import Notice


def printable(value: object, limit: int = 200) -> str:
    """Return `value` as short text with no terminal control characters."""
    text = str(value)
    shown = "".join(char if char.isprintable() else "?" for char in text[:limit])
    return shown + "..." if len(text) > limit else shown


def quote(value: object) -> str:
    """Return `value` as printable text in double quotes."""
    return f'"{printable(value, 60)}"'


def listing(values: Iterable[object], limit: int = 30) -> str:
    """Return the first `limit` values, quoted and separated by commas."""
    items = list(values)
    text = ", ".join(quote(item) for item in items[:limit])
    return f"{text} and {len(items) - limit:,} more" if len(items) > limit else text


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def left_out(count: int, noun: str, why: str) -> Notice:
    """Return the notice that so many events or rows were left out."""
    return Notice(
        "left_out", f"left out {counted(int(count), noun)} {why}", count=int(count), why=why
    )

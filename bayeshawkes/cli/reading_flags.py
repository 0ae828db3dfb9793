"""The flags that say how to read a file. Each is an argument of `read_events`."""

import argparse
from typing import Any

READING = (
    "time where unit start end mark sequence dayfirst time_unit hours price threshold bar "
    "resolution encoding count ties days type cumulative gaps yearfirst timezone sheet wide "
    "unobserved observed absent until location region geographic"
)
_ON: dict[str, Any] = {"action": "store_const", "const": True}
_OFF: dict[str, Any] = _ON | {"const": False}


class _ByType(argparse.Action):
    """Collects the values of a repeated flag in a dict, by the first of each."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        earlier = getattr(namespace, self.dest) or {}
        setattr(namespace, self.dest, earlier | {values[0]: values[1:]})


def _region(text: str) -> str | list[list[str]]:
    """Return the corners that some text lists, or else the text, which names a file."""
    return [corner.split(",") for corner in text.strip("; ").split(";")] if ";" in text else text


def reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add(
        "--time",
        metavar="COLUMN",
        help="a name or number, or the parts as in date,hour or year=1,yday=2",
    )
    add("--where", action="append", metavar='"COLUMN OP VALUE"', help="keep these rows; repeatable")
    add("--unit", help="the time unit of the results, such as day or second")
    add("--start", help="the window's start; earlier events excite but are not scored; or first")
    add(
        "--end", help="the window's end; or last, if each sequence was watched until its last event"
    )
    add("--unobserved", nargs=2, action="append", metavar=("START", "END"), help="repeatable")
    add(
        "--observed",
        nargs=3,
        action=_ByType,
        metavar=("TYPE", "START", "END"),
        help="a type's own window; repeatable",
    )
    add("--mark", metavar="COLUMN", help="a magnitude that scales each event's kernel")
    add("--no-mark", **_OFF, dest="mark", help="do not use the column of magnitudes")
    add("--location", metavar="X,Y", help="the two columns of each event's place")
    add(
        "--region",
        type=_region,
        metavar="FILE",
        help='GeoJSON, a CSV of corners, or ="x,y;x,y;x,y"',
    )
    add(
        "--geographic", action=argparse.BooleanOptionalAction, help="they are degrees (if so named)"
    )
    add("--sequence", metavar="COLUMN", help="labels independent sequences that share one model")
    add("--type", metavar="COLUMN", help="labels types of event that can excite each other")
    add("--count", metavar="COLUMN", help="each row stands for this many events in its day or week")
    add("--no-count", **_OFF, dest="count", help="each row is one event")
    add("--until", metavar="COLUMN", help="the end of each row's bin, or next for the next row")
    add("--absent", metavar="RULE", help="a bin without a row is zero, or unobserved")
    add("--cumulative", action=argparse.BooleanOptionalAction, help="the counts are running totals")
    add("--gaps", action=argparse.BooleanOptionalAction, help="the column holds waiting times")
    add("--wide", **_ON, help="each row holds all the times of one sequence")
    add("--sheet", metavar="NAME", help="of a workbook, or all; likewise a list in JSON")
    add("--timezone", metavar="ZONE", help="of times that have none, as in Asia/Tokyo")
    add("--yearfirst", **_ON, help="21/06/09 is in 2021")
    add("--dayfirst", **_ON, help="01/02 is in February")
    add("--monthfirst", **_OFF, dest="dayfirst", help="or in January")
    add("--time-unit", metavar="UNIT", help="what numeric times count")
    add("--hours", metavar="OPEN-CLOSE", help="make each day a sequence, as in 09:30-16:00")
    add("--days", help="with --hours, the days observed even if quiet: all, or as in mon-fri")
    add("--price", metavar="COLUMN", help="make events from the moves of these prices")
    add("--threshold", type=float, help="the relative move that is an event: 0.001 is 0.1%%")
    add("--bar", help="resample the prices, as in 2min")
    add("--resolution", help="the cell that times were rounded to; 0 for none")
    add("--ties", metavar="RULE", help="count, merge, keep or spread the events that share a time")
    add("--encoding", help="for text that is not UTF-8, UTF-16 or Windows-1252")

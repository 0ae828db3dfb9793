"""Known times, written in any layout, read back the same or are refused with the way out."""

import io
import re

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from bayeshawkes.errors import InputError
from bayeshawkes.reading import read_events

# A layout is a list of columns: the name, the part as `time` states it, and the strftime format,
# in which "~" drops leading zeros.
YEAR, MONTH, DAY = ("year", "year", "%Y"), ("month", "month", "%m"), ("day", "day", "%d")
BARE_MONTH, BARE_DAY = ("Mo", "month", "~%m"), ("Dy", "day", "~%d")
WHOLE_DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%d%b%Y", "%Y-%j"]
WHOLE_DAYS += ["%Y%m%d", "%m/%d/%y", "%d %B %Y", "%b %d %Y", "%G-W%V-%u"]
DAYS = [
    *([("date", "date", style)] for style in WHOLE_DAYS),
    [("date", "date", "%Y%j")],
    [("date", "yymmdd", "%y%m%d")],
    [("date", "yymmdd", "%y-%m-%d")],
    [YEAR, MONTH, DAY],
    [YEAR, BARE_MONTH, BARE_DAY],
    [BARE_DAY, BARE_MONTH, YEAR],
    [MONTH, DAY, YEAR],
    [("yr", "year", "%y"), MONTH, DAY],
    [YEAR, ("month", "month", "%B"), BARE_DAY],
    [BARE_DAY, ("month", "month", "%b"), YEAR],
    [("month", "month", "%b"), DAY, YEAR],
    [YEAR, ("doy", "yday", "%j")],
    [YEAR, ("DayOfYear", "yday", "~%j")],
]
# With each, the finest step that it can write.
CLOCKS = [
    ("s", [("time", "clock", "%H:%M:%S")]),
    ("us", [("time", "clock", "%H:%M:%S.%f")]),
    ("min", [("time", "clock", "~%H:%M")]),
    ("s", [("time", "clock", "~%H:~%M:~%S")]),
    ("s", [("time", "clock", "~%I:%M:%S %p")]),
    ("s", [("time", "clock", "%I:%M:%S"), ("ampm", "meridiem", "%p")]),
    ("s", [("time", "hhmmss", "%H%M%S")]),
    ("s", [("time", "hhmmss", "~%H%M%S")]),
    ("us", [("time", "hhmmss", "%H%M%S%f")]),
    ("us", [("time", "hhmmss", "~%H%M%S.%f")]),
    ("min", [("time", "hhmm", "%H%M")]),
    ("min", [("time", "hhmm", "~%H%M")]),
    ("min", [("hour", "hour", "~%H"), ("minute", "minute", "~%M")]),
    ("s", [("hh", "hour", "%H"), ("mm", "minute", "%M"), ("ss", "second", "%S")]),
    ("us", [("Hr", "hour", "~%H"), ("Min", "minute", "~%M"), ("Sec", "second", "~%S.%f")]),
]
OFFSETS = {"+00:00": 0, "-0300": -180, "+05:30": 330, "UTC": 0, "CET": 60}


def write(style, time):
    pieces = [time.strftime(piece) for piece in style.split("~")]
    return pieces[0] + "".join(re.sub(r"^0+(?=\d)", "", piece) for piece in pieces[1:])


@st.composite
def tables(draw):
    """Return the text, the true times, the `time` that states every part, and `dayfirst`."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    step, clock = draw(st.sampled_from(CLOCKS))
    day = draw(st.sampled_from(DAYS))
    size, span = draw(st.integers(4, 40)), draw(st.sampled_from([0.1, 3, 300, 9000]))
    days = rng.uniform(-8000, 14_000) + np.sort(rng.uniform(0, span, size))
    times = pd.to_datetime((days * 86_400e6).astype("int64"), unit="us").floor(step)
    if times.hour.max() == 0:  # without its zeros, 00:05:12 cannot be told from 05:12
        times += pd.Timedelta(hours=1)
    if draw(st.booleans()):
        times = times[rng.permutation(size)]
    columns = [*day, *clock]
    if draw(st.booleans()):
        columns.insert(0, ("weekday", "weekday", draw(st.sampled_from(["%a", "%A"]))))
    zone = draw(st.none() | st.sampled_from(sorted(OFFSETS)))
    if zone:
        columns.append(("tz", "offset", zone))
    # A clock with neither colons nor leading zeros needs a column of its own.
    joinable = len(clock) == 1 and (":" in clock[0][2] or "~" not in clock[0][2])
    if day[0][2] in WHOLE_DAYS and joinable and draw(st.booleans()):
        columns = [("when", "date", " ".join(style for _, _, style in columns))]
    cells = {name: [write(style, time) for time in times] for name, _, style in columns}
    before = {"id": 5000 + rng.integers(1, 30, size).cumsum(), "lon": rng.normal(-117, 1, size)}
    after = {"mag": rng.uniform(2, 6, size).round(1), "net": ["ci"] * size}
    before, after = (
        {name: group[name] for name in group if draw(st.booleans())} for group in (before, after)
    )
    separator = draw(st.sampled_from(",;\t "))
    # With nothing else to go by, the spaces in a lone column would be taken for the separator.
    header = draw(st.booleans()) or len(before | cells | after) == 1
    text = pd.DataFrame(before | cells | after).to_csv(sep=separator, header=header, index=False)
    stated = [f"{part}={len(before) + at}" for at, (_, part, _) in enumerate(columns, 1)]
    truth = times - pd.Timedelta(minutes=OFFSETS.get(zone, 0))
    return text, truth.sort_values(), stated, day[0][2].lstrip("~").startswith("%d")


def times_in(text, **options):
    events = read_events(io.StringIO(text), unit="us", **options)
    assert events.dated
    start = events.origin.tz_convert(None) if events.origin.tz else events.origin
    return [start + pd.Timedelta(microseconds=round(time)) for time in events.times]


@settings(max_examples=80)
@given(tables())
def test_evident_times_are_right_and_the_others_are_refused(table):
    text, truth, stated, dayfirst = table
    columns = [item.partition("=")[2] for item in stated]
    for options in {}, {"time": ",".join(columns)}:
        try:
            assert times_in(text, **options) == list(truth)
        except InputError as error:
            assert re.search("--time|--dayfirst", str(error))
    assert times_in(text, time=stated, dayfirst=dayfirst) == list(truth)

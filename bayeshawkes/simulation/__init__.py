"""Exact simulation: from an empty past, onward from a record, or of a whole record again.

There are two simulators, each for one type of event or several. `branching` draws a generation at
a time. `thinning` takes the events in order of time, which a modulator needs. Both can put
their events in cells, by `rounded`. Where cells hold many events, `counting` draws just counts.
"""

"""Exact simulation, from given parameters or onward from a record.

There are two simulators, each for one type of event or several. `branching` draws a generation at
a time. `thinning` takes the events in order of time, which a modulator needs. Both can put
their events in cells, by `rounded`. Where cells hold many events, `counting` draws just counts.
"""

"""What the defaults cost, each against a simpler job: warm, in CPU time, on one core.

Name the parts to run, or none for all. `trades` needs BAYESHAWKES_DATA.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pymc as pm
from common import data_folder, record, show

import bayeshawkes as bh

#: A job, and the simpler one that it is measured against.
Pair = tuple[Callable[[], object], Callable[[], object]]

PWL = bh.PWL(0.08, 0.1, 1.5)
ALONE = {"seed": 1, "jobs": 1, "progress": False}


def demo() -> Pair:
    """the demo's default search, with marks / `auto=False` without marks"""
    path = Path(__file__).parents[1] / "examples" / "ridgecrest.csv"
    marked, plain = (bh.read_events(path, start="2019-07-06T03:22", mark=x) for x in ("M", False))
    return partial(bh.search, marked, **ALONE), partial(bh.search, plain, auto=False, **ALONE)


def trades() -> Pair:
    """the default search of the first 2,000 MtGox trades / of 2,000 simulated events"""
    events = bh.read_events(data_folder() / "mtgox_2013-04-20_trades.csv")
    first, simulated = events.split(2000 / len(events))[0], record(PWL, 2000, 1)
    return partial(bh.search, first, **ALONE), partial(bh.search, simulated, **ALONE)


def ring(count: int, end: float) -> bh.Events:
    """Each type excites itself and the next. In all there is about one event per unit of time."""
    names = [f"type {x}" for x in range(count)]
    kernels = {(x, x): bh.EXP(0.3, 1) for x in names}
    kernels |= {(x, names[at - 1]): bh.EXP(0.4, 2) for at, x in enumerate(names)}
    return bh.simulate(kernels, dict.fromkeys(names, 0.5 / count), end, seed=1)


def forecast() -> Pair:
    """a forecast of 30 types / of one type with as many events"""
    events = ring(30, 6000)
    network = bh.search_network(events, candidates=["EXP"], auto=False, **ALONE)
    one = bh.fit(bh.Events(events.times, 0, events.end), "EXP", seed=1)
    return partial(bh.forecast, network, 100, seed=1), partial(bh.forecast, one, 100, seed=1)


def gradient() -> Pair:
    """a gradient of your own `bh.Hawkes` model, with marks / without"""
    marked = record(PWL, 2000, 1, marks=np.linspace(0, 1, 1001) ** 3, mark_effect=0.5)

    def gradients(events: bh.Events) -> Callable[[], object]:
        with pm.Model() as model:
            mu, size, offset = (pm.LogNormal(name, -2) for name in ("mu", "size", "offset"))
            effect = None if events.marks is None else pm.Normal("effect", 0.5, 0.5)
            kernel = bh.PWL(size, offset, 1 + pm.LogNormal("excess", -1))
            bh.Hawkes("events", kernel, mu, observed=events, mark_effect=effect)
        function = model.logp_dlogp_function(ravel_inputs=True)
        function.set_extra_values({})
        start = np.hstack(list(model.initial_point().values()))
        points = start + np.random.default_rng(0).normal(0, 0.1, (500, len(start)))
        return lambda: [function(point) for point in points]

    return gradients(marked), gradients(bh.Events(marked.times, 0, marked.end))


def network() -> Pair:
    """the default `search_network` of four types / `auto=False`"""
    search = partial(bh.search_network, ring(4, 3000), **ALONE)
    return search, partial(search, auto=False)


def warm_seconds(job: Callable[[], object]) -> float:
    job()
    start = time.process_time()
    job()
    return time.process_time() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    parts, rows = {x.__name__: x for x in (demo, trades, forecast, gradient, network)}, []
    for name in sys.argv[1:] or parts:
        ours, simpler = map(warm_seconds, parts[name]())
        rows.append([parts[name].__doc__, ours, simpler, ours / simpler])
    show(["work", "seconds", "of the simpler", "ratio"], rows)

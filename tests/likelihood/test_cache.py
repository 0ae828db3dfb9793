import gc
import pickle
import weakref

import numpy as np
import pytest

import bayeshawkes as bh
from bayeshawkes.effects import Effects
from bayeshawkes.effects.given import given_parameters
from bayeshawkes.likelihood import TableCache, TableSolver
from bayeshawkes.likelihood.table import cache
from bayeshawkes.likelihood.table.compensator import Compensator, IntegralLimits


def test_a_cache_that_comes_back_to_a_worker_still_has_its_tables():
    resident = pickle.loads(pickle.dumps(TableCache()))
    resident.get(b"record", "table", lambda: "first")
    returned = pickle.loads(pickle.dumps(resident))
    assert returned.get(b"record", "table", lambda: "made again") == "first"


@pytest.mark.parametrize("room", [3e5, 1e9])
def test_compensators_share_their_boundaries_and_the_cache_counts_them(monkeypatch, room):
    monkeypatch.setattr(cache, "_SMALL", 0)
    monkeypatch.setattr(cache, "_BYTES", room)
    rng, steps, kernel = np.random.default_rng(0), {0.1: 0.5, 1: 2}, bh.EXP(0.5, 2)
    events = bh.Events(rng.uniform(0, 500, 500), 0, 500, marks=rng.uniform(0, 1, 500))
    effects = Effects.bind(events, gap_effect=steps)
    likelihood = TableSolver(events, effects, fixed_effect=True)
    for effect in (0.1, 0.2, 0.1, 0.3, 0.1, 0.4):
        options = {"mark_effect": effect, "gap_effect": steps, "method": "direct"}
        found = likelihood.terms(given_parameters(effects, 1, kernel, effect, steps)).item()
        assert found == pytest.approx(bh.log_likelihood(events, kernel, 1, **options), abs=1e-3)
        held = likelihood.design.cache._tables.values()
        counted = [x.queries for x in held if isinstance(x, IntegralLimits)]
        seen = [x.queries for x in held if isinstance(x, Compensator)]
        assert seen and all(any(x is y for y in counted) for x in seen)
    assert len(counted) == 1 and (len(seen) == 4) == (room == 1e9)


def test_idle_tables_make_room_sooner_than_those_of_the_present_batch(monkeypatch):
    monkeypatch.setattr(cache, "_SMALL", 0)
    monkeypatch.setattr(cache, "_BYTES", 8000)
    tables = TableCache()
    for name in "abcdef":
        tables.get(b"record", name, lambda: np.zeros(1000, np.uint8))
    assert list(tables._tables) == list("abcdef")
    tables.begin_batch()
    for name in "ag":
        tables.get(b"record", name, lambda: np.zeros(1000, np.uint8))
    assert list(tables._tables) == list("defag")


def test_clearing_frees_a_large_table_that_only_garbage_still_holds():
    class Table:
        nbytes = 10**9

    tables = TableCache()
    gc.disable()
    try:
        cycle = [tables.get(b"record", "table", Table)]
        cycle.append(cycle)
        alive = weakref.ref(cycle[0])
        del cycle
        tables.clear()
        assert alive() is None
    finally:
        gc.enable()

import pickle

from bayeshawkes.likelihood import TableCache


def test_a_cache_that_comes_back_to_a_worker_still_has_its_tables():
    resident = pickle.loads(pickle.dumps(TableCache()))
    resident.get(b"record", "table", lambda: "first")
    returned = pickle.loads(pickle.dumps(resident))
    assert returned.get(b"record", "table", lambda: "made again") == "first"

import os
from pathlib import Path

import pytest
from hypothesis import settings

import bayeshawkes as bh

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real event data, which is not part of the project."""
    folder = os.environ.get("BAYESHAWKES_DATA")
    if not folder:
        pytest.skip("BAYESHAWKES_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def decay():
    """About 600 events of EXP(1, 2) over a background of 0.5."""
    return bh.simulate(bh.EXP(1, 2), mu=0.5, end=600, seed=1)


@pytest.fixture(scope="session")
def small_search(decay):
    return bh.search(
        decay, auto=False, seed=1, candidates=["POISSON", "EXP", "SQR", "EXP+SQR"], jobs=1
    )

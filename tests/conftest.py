import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real event data, which is not part of the project."""
    folder = os.environ.get("BAYESHAWKES_DATA")
    if not folder:
        pytest.skip("BAYESHAWKES_DATA is not set")
    return Path(folder)

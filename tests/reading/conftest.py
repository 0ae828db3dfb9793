import io
from pathlib import Path

import pytest

from bayeshawkes.reading import read_events


@pytest.fixture(scope="session")
def inputs():
    """The folder of small made-up files, in the layouts of public ones."""
    return Path(__file__).parent / "inputs"


@pytest.fixture(scope="session")
def read():
    """Read text or bytes as if they were a file."""

    def read(content, *args, **options):
        content = content.encode() if isinstance(content, str) else content
        return read_events(io.BytesIO(content), *args, **options)

    return read

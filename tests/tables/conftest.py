import functools

import pytest

from tests.tables import support


@pytest.fixture
def read(tmp_path):
    """Writes the tables that are given, and reads them. The others are one sound arc and one query about it."""
    return functools.partial(support.read, tmp_path)

import pytest


@pytest.fixture
def path(tmp_path):
    """A file's place, under a name that does not tell its format."""
    return tmp_path / "sample.dat"

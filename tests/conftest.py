import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep generated meshes out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PARSWE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def test_data():
    """The folder of public meshes and reference solutions."""
    folder = os.environ.get("PARSWE_TEST_DATA")
    if not folder:
        pytest.skip("PARSWE_TEST_DATA does not name a folder with meshes/ and reference/")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def engine():
    """The engine that a user gets: PETSc wherever it is installed."""
    from parswe.solvers.start import start_engine

    started = start_engine()
    yield started
    started.close()


@pytest.fixture(scope="session", params=["petsc", "serial"])
def each_engine(request):
    from parswe.solvers.start import start_engine
    from tests.support import require_petsc

    if request.param == "petsc":
        require_petsc()
    started = start_engine(request.param)
    yield started
    started.close()

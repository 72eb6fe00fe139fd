from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from parswe.mesh.generators.icosahedral import icosahedral_sphere
from parswe.support.cache import cached_array


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PARSWE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_the_cache_gives_back_the_same_mesh(cache):
    first = icosahedral_sphere(3, 1.0)
    assert list(cache.iterdir())
    assert_array_equal(icosahedral_sphere(3, 1.0).points, first.points)


def test_a_cached_array_is_computed_once(cache):
    cached_array("entry", lambda: np.ones(3))
    assert_array_equal(cached_array("entry", lambda: np.zeros(3)), 1)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:99], lambda b: b.replace(b"?", b"@")]
)
def test_a_damaged_entry_is_made_again(cache, damage):
    cached_array("entry", lambda: np.ones(99))
    (entry,) = cache.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert_array_equal(cached_array("entry", lambda: np.ones(99)), np.ones(99))
    assert_array_equal(cached_array("entry", lambda: np.zeros(99)), np.ones(99))


def test_a_cache_that_cannot_be_written_is_done_without(cache):
    cache.write_text("a file where the folder should be")
    assert icosahedral_sphere(2, 1.0).cell_count == 162


def test_writers_at_the_same_moment_leave_one_whole_entry(cache):
    with ThreadPoolExecutor(8) as pool:
        arrays = list(pool.map(lambda _: cached_array("entry", lambda: np.ones(10**5)), range(32)))
    assert_array_equal(arrays, 1)
    assert [path.name for path in cache.iterdir()] == ["entry.npz"]

import pytest

from parswe.errors import InputError
from parswe.mesh import prepare
from parswe.mesh.generators.icosahedral import Icosahedral


def test_a_mesh_beyond_a_containers_memory_is_refused(monkeypatch):
    monkeypatch.setattr(prepare, "available_memory", lambda: 10**6)
    with pytest.raises(InputError, match=r"has 0\.001 GB"):
        prepare.prepare_mesh(Icosahedral(level=4), 1.0, print)

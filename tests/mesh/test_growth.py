import tracemalloc

import pytest

from parswe.mesh.formats.recipe import MeshFile
from parswe.mesh.prepare import prepare_mesh
from parswe.parallel.mesh_part import assign_ranks, cut
from tests.mesh.files import RADIUS, box, write_mpas, write_with_meshio


def peak_memory(path):
    tracemalloc.start()
    try:
        mesh = prepare_mesh(MeshFile(file=path), RADIUS, print)
        list(cut(mesh, assign_ranks(mesh, 4), 4))
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "write", [write_mpas, lambda *given: write_with_meshio(*given, "4.1", True)]
)
def test_ten_times_the_cells_take_at_most_fifteen_times_the_memory(path, write):
    # The first reading pays for imports.
    peak_memory(write(path, box()))
    small, large = box(cells_x=70), box(cells_x=224)
    assert large.cell_count >= 10 * small.cell_count
    assert peak_memory(write(path, large)) <= 15 * peak_memory(write(path, small))

"""What a step's time is measured against: a sparse product, and the memory's bandwidth."""

import timeit

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from parswe.mesh.mesh import Mesh
from parswe.parallel.mesh_part import graph_of
from parswe.parallel.team import Team
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled

# Together the three arrays are far larger than a core's share of any cache.
_TRIAD_LENGTH = 2**23


def unit_seconds(mesh: Mesh) -> float:
    """The best time of SciPy's product with the cell Laplacian, in reverse Cuthill-McKee order."""
    graph = graph_of(mesh).astype(float)
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    laplacian = (graph - sp.diags(graph @ np.ones(len(order)))).tocsr()[order][:, order]
    laplacian.sort_indices()
    vector = np.linspace(0, 1, len(order))
    return min(timeit.repeat(lambda: laplacian @ vector, number=1, repeat=60))


@compiled
def _triad(a: Floats, b: Floats, c: Floats) -> None:
    for i in range(len(a)):
        a[i] = b[i] + 3 * c[i]


def bandwidth(team: Team) -> float:
    """Bytes a second in STREAM's triad, with all ranks at it together."""
    arrays = np.ones((3, _TRIAD_LENGTH))

    def together() -> None:
        _triad(*arrays)
        team.sum(0)

    together()
    best = min(timeit.repeat(together, number=1, repeat=5))
    return team.size * arrays.nbytes / float(team.max(best))

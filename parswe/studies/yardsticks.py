"""What a step's time is measured against: a sparse product, and the memory's bandwidth."""

import time
from collections.abc import Callable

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


def _best_seconds(work: Callable[[], object], repeats: int) -> float:
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best


def unit_seconds(mesh: Mesh) -> float:
    """The best time of SciPy's product with the cell Laplacian, in reverse Cuthill-McKee order."""
    graph = graph_of(mesh).astype(float)
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    laplacian = (graph - sp.diags(graph @ np.ones(len(order)))).tocsr()[order][:, order]
    laplacian.sort_indices()
    vector = np.linspace(0, 1, len(order))
    return _best_seconds(lambda: laplacian @ vector, 60)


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
    return team.size * arrays.nbytes / float(team.max(_best_seconds(together, 5)))

"""How much faster than f the Coriolis terms can turn a flow between weak walls.

Beside such a wall ψ and χ have pairs that carry almost no water, and so have almost no energy. The
bracket averages q on edges in some terms and on triangles in others, and the difference turns them.
"""

import numpy as np
import scipy.linalg

from parswe.scheme.background import Background
from parswe.scheme.catalog import Scheme
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.hamiltonian import Gradient
from parswe.scheme.state import Flow, Layout, Potentials, State

# The fastest modes lie each at its own shoal, and stand well apart.
_LANCZOS_STEPS = 16
# So that the step is the same on any number of ranks.
_RTOL = 1e-10


def rotation_gain(
    scheme: Scheme,
    elliptic: tuple[EllipticSystem, EllipticSolver],
    background: Background,
    layout: Layout,
) -> float:
    """Their largest frequency at rest over the largest |f|, by Lanczos' recurrence."""
    if not scheme.walls.is_weak:
        return 1.0
    (system, solver), unknowns, team = elliptic, scheme.unknowns, layout.team
    thickness, ids = background.initial_thickness, scheme.metrics.mesh.cell_ids.astype(np.int64)
    largest = float(team.max(np.abs(background.coriolis).max(initial=0)))
    # Without rotation, an even vorticity stands in for the flow's.
    q = (background.coriolis / largest if largest else 1) / thickness

    def turned(potentials: Potentials, earlier: State, factor: float) -> tuple[Flow, float]:
        """The flow whose state is a tendency plus a multiple of another, and its energy's root."""
        state, gradient = State(layout), Gradient(potentials, np.zeros_like(q), q)
        scheme.walls.add_rates(gradient, scheme.bracket.tendencies(gradient, state.fields), state)
        state.values += factor * earlier.values
        state.thickness[:] = thickness
        flow = Flow(0.0, state, np.zeros(unknowns.count), unknowns.new_potentials())
        solver.solve(flow, _RTOL)
        system.source(state, source := np.zeros(unknowns.count))
        norm = float(np.sqrt(abs(team.sum(source @ flow.unknowns))))
        for values in (state.values, *flow.potentials):
            values /= norm or 1
        return flow, norm

    rough = np.sin(ids**2 % 1000003), np.cos(ids**2 % 999983), unknowns.new_potentials().jumps
    flow, _ = turned(Potentials(*rough), earlier := State(layout), 0.0)
    norms = [0.0]
    for _ in range(_LANCZOS_STEPS):
        (flow, norm), earlier = turned(flow.potentials, earlier, norms[-1]), flow.state
        norms.append(norm)
        if norm <= 1e-4 * max(norms):
            break
    return max(float(scipy.linalg.eigvalsh_tridiagonal(np.zeros(len(norms)), norms[1:])[-1]), 1.0)

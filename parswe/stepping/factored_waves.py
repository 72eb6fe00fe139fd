"""The implicit step of linear waves, solved exactly: for long steps over a steep bottom."""

import numpy as np
import scipy.sparse as sp

from parswe.forcing.boundaries.flows import OpenBoundaries
from parswe.parallel.engine import Inverse
from parswe.scheme.assembly import Assembly
from parswe.scheme.background import Background
from parswe.scheme.bracket import Bracket
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import State
from parswe.stepping.conserving import Phases
from parswe.stepping.linear_step import LinearStep
from parswe.support.arrays import Floats


class FactoredWaveStep(LinearStep):
    """With a = dt/2, and the bracket's terms for q = f/h, solves for δx = (δψ, δχ) and δh:

        K δx + a A (dζ/dt, dγ/dt) = −A (R_ζ, R_γ)        δh − a dh/dt = R_h

    That holds the rotation and the waves that slopes guide, so neither limits the iteration.
    """

    phases = Phases(advection=1.5, rotation=8.0, damping=6.0)
    # A new factor costs as much as a hundred iterations, and one for a like step does as well.
    _LIKE_STEP = 0.1

    def __init__(
        self,
        metrics: Metrics,
        background: Background,
        elliptic: EllipticSystem,
        bracket: Bracket,
        boundaries: OpenBoundaries | None = None,
    ) -> None:
        self._boundaries = boundaries
        super().__init__(metrics, background)
        self._elliptic, self._bracket = elliptic, bracket
        size = elliptic.unknowns.count + self._subdomain.cells.owned_count
        self._right_side, self._solution = np.zeros((2, size))

    def refresh(self, start: State, dt: float) -> None:
        super().refresh(start, dt)
        # After a resume or a retry, the last solve was of another state.
        self._elliptic.kinetic.set_thickness(start.thickness)

    def _prepare(self, thickness: Floats, dt: float) -> None:
        rows = self._assemble(thickness, dt / 2)
        self._factor: Inverse = self._subdomain.engine.factor(rows, is_definite=False)
        self._solvers.append(self._factor)

    def _assemble(self, thickness: Floats, a: float) -> sp.csr_matrix:
        """The row of h is multiplied by g A, so that all but K and g A is antisymmetric."""
        metrics, g, owned = self._metrics, self._background.gravity, self._subdomain.owned
        forms = Assembly(self._elliptic.walls, more_fields=1)
        psi, chi, on_cells = forms.psi, forms.chi, forms.fields[1]
        q = (self._background.coriolis / thickness)[forms.corners]
        w, r = metrics.weight[forms.mine], metrics.share[forms.mine]
        of_j, share = (q * (1 - r) / 2).sum(axis=1), self._bracket.share_of_jacobian
        of_n = share * of_j + (1 - share) * (q * r).sum(axis=1)
        turning = psi.T @ forms.stiffness(w * (q + np.roll(q, -1, axis=1)) / 2) @ chi
        pressure = g * chi.T @ forms.stiffness(w) @ on_cells[forms.corners.ravel()]
        pressure += g * forms.wall_pressure(on_cells)
        jacobians = psi.T @ forms.jacobian(of_n) @ psi + chi.T @ forms.jacobian(of_j) @ chi
        mass = sp.diags(g * metrics.area[owned] @ on_cells[owned], shape=turning.shape)
        filling = pressure.T
        if boundaries := self._boundaries:
            # An open cell's surface decays to the given one, and a held one feels no flow.
            mass += sp.diags((a * g * metrics.area * boundaries.decay)[owned] @ on_cells[owned])
            filling = sp.diags(1 - boundaries.is_held @ on_cells) @ filling
        rates = turning - turning.T + pressure - filling + jacobians
        return forms.rows(forms.kinetic(self._elliptic.null_space, thickness) + mass + a * rates)

    def _solve_waves(self, residual: State, stiffness: float, out: State) -> None:
        elliptic, owned, g = self._elliptic, self._subdomain.owned, self._background.gravity
        (source, on_cells), (change, rise) = (
            np.split(each, [elliptic.unknowns.count]) for each in (self._right_side, self._solution)
        )
        elliptic.source(residual, source)
        elliptic.null_space.make_solvable(source)
        on_cells[:] = g * (self._metrics.area * residual.thickness)[owned]
        self._factor.apply(self._right_side, self._solution)
        out.thickness[owned] = rise
        elliptic.multiply(change, image := np.empty_like(change))
        source -= image
        elliptic.null_space.make_solvable(source)
        elliptic.take_from_source(out, source)

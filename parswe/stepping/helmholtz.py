"""The implicit step of linear inertia-gravity waves, which preconditions the nonlinear one."""

import math

import numpy as np
import scipy.sparse as sp

from parswe.errors import RunError
from parswe.parallel.engine import Solver, System
from parswe.scheme.background import Background
from parswe.scheme.state import State
from parswe.scheme.walls import Walls
from parswe.stepping.linear_step import LinearStep
from parswe.support.arrays import Floats

# Solving more exactly is lost on an operator that leaves out advection.
_RTOL = 0.1


class WaveStep(LinearStep):
    """With a = dt/2, solves for the correction δ of a residual R:

        δh + a h δγ = R_h        δζ + a f δγ = R_ζ        δγ − a f δζ + a g ∇²δh = R_γ

    Eliminating δζ and δγ leaves a Helmholtz problem for δh.
    """

    def __init__(self, walls: Walls, background: Background, method: str) -> None:
        """``method`` is the elliptic solve's, whose iteration and cycle serve here too."""
        super().__init__(metrics := walls.metrics, background)
        self._walls = walls
        self._stiffness = metrics.stiffness(metrics.weight)
        self._method = "joint" if method == "joint" else "fieldsplit"

    def _prepare(self, thickness: Floats, dt: float) -> None:
        self._turn = dt / 2 * self._background.coriolis
        self._unturned = 1 / (1 + self._turn**2)
        self._pressure = dt / 2 * self._background.gravity / self._metrics.area
        self._prepare_rise(dt / 2 * thickness * self._unturned, dt)

    def _prepare_rise(self, reach: Floats, dt: float) -> None:
        self._reach, self._mass = reach, 1 / (self._pressure * reach)
        links = self._stiffness.diagonal()
        self._jacobi = 1 / (self._mass + links)
        # Each Jacobi sweep leaves this share of the error, so a slow wave needs no multigrid.
        left = self._subdomain.team.max(
            (links * self._jacobi)[self._subdomain.owned].max(initial=0)
        )
        self._is_slow = self._method == "joint" and left**2 < _RTOL
        if not self._is_slow:
            self._helmholtz = self._new_solver(self._stiffness, self._mass)

    def _new_solver(self, stiffness: sp.csr_matrix, diagonal: Floats) -> Solver:
        subdomain, matrix = self._subdomain, stiffness + sp.diags(diagonal, shape=stiffness.shape)
        block = subdomain.cells.renumber_columns(matrix.tocsr()[subdomain.owned])
        solver = subdomain.engine.solver(
            System("helmholtz_", {"h": block}, None, 200, self._method)
        )
        self._solvers.append(solver)
        return solver

    def _solve(self, solver: Solver, right_side: Floats, rtol: float) -> Floats:
        solution, owned = np.zeros_like(right_side), self._subdomain.owned
        norm = math.sqrt(self._subdomain.team.sum(right_side[owned] @ right_side[owned]))
        if norm < 1e-150 or (goal := solver.goal(rtol, norm)) >= norm:
            return solution
        outcome = solver.correct(right_side[owned], norm, solution[owned], goal / norm)
        if outcome.failure:
            raise RunError(f"The Helmholtz solve did not converge: it met {outcome.failure}.")
        self._subdomain.team.regroup()
        self._subdomain.cells.exchange(solution)
        return solution

    def _rise(self, residual: State, source: Floats, stiffness: float) -> Floats:
        """δh, where ``source`` is R_γ + a f R_ζ."""
        right_side = self._mass * (residual.thickness - self._reach * source)
        if self._is_slow:
            return self._sweep_twice(right_side)
        return self._solve(self._helmholtz, right_side, _RTOL)

    def _sweep_twice(self, right_side: Floats) -> Floats:
        solution = self._jacobi * right_side
        self._subdomain.cells.exchange(solution)
        solution += self._jacobi * (right_side - self._mass * solution - self._stiffness @ solution)
        self._subdomain.team.regroup()
        self._subdomain.cells.exchange(solution)
        return solution

    def _share_error(self, residual: State, stiffness: float, out: State) -> None:
        # What the loose solve leaves in the first equation counts for less in the third,
        # by the stiffness. Left there, it would magnify round-off and stall a long step.
        implied = (residual.thickness - out.thickness) / (self.dt / 2 * self.reference_thickness)
        out.divergence += stiffness**2 / (1 + stiffness**2) * (implied - out.divergence)

    def _solve_waves(self, residual: State, stiffness: float, out: State) -> None:
        metrics, source = self._metrics, residual.divergence + self._turn * residual.vorticity
        out.thickness[:] = self._rise(residual, source, stiffness)
        # No flow changes a basin's mass or has a mean divergence, whatever h and f do here.
        out.thickness -= metrics.basin_mean(out.thickness - residual.thickness)
        source += self._pressure * (self._stiffness @ out.thickness)
        np.multiply(self._unturned, source, out=out.divergence)
        self._share_error(residual, stiffness, out)
        out.divergence -= metrics.basin_mean(out.divergence - residual.divergence)
        out.vorticity -= self._turn * out.divergence
        self._walls.push_along(self.dt / 2 * self._background.gravity * out.thickness, out)

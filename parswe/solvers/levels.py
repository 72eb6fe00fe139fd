"""Multigrid levels from PETSc, for a matrix that is shared among ranks."""

from typing import Any

import scipy.sparse as sp
from petsc4py import PETSc

from parswe.parallel.mpi import MpiTeam
from parswe.parallel.petsc_matrix import distributed_matrix
from parswe.solvers.multigrid import REPLICATED_SIZE, Cycle, Step

PREFIX = "levels_"


def _own_rows(matrix: Any) -> sp.csr_matrix:
    starts, columns, values = matrix.getValuesCSR()
    return sp.csr_matrix((values, columns, starts), (len(starts) - 1, matrix.getSize()[1]))


def _choose_coarsening() -> None:
    """BoomerAMG's where PETSc has hypre, and else GAMG's, unless the user has chosen."""
    options = PETSc.Options(PREFIX)
    defaults = {"pc_type": "gamg"}
    if PETSc.Sys.hasExternalPackage("hypre"):
        defaults = {"pc_type": "hmg", "hmg_inner_pc_type": "hypre"}
    if options.hasName("pc_type"):
        defaults = {}
    # PETSc's own cycle never runs, so nothing is spent on its smoothers.
    for part in ("mg_levels", "mg_coarse"):
        defaults |= {f"{part}_ksp_type": "preonly", f"{part}_pc_type": "none"}
    for name, value in defaults.items():
        if not options.hasName(name):
            options[name] = value


def build_cycle(
    team: MpiTeam, rows: sp.csr_matrix, is_pair: bool = False, is_symmetric: bool = True
) -> Cycle:
    if team.size == 1 or rows.shape[1] <= REPLICATED_SIZE:
        return Cycle(team, [], rows, is_pair, is_symmetric)
    matrix = distributed_matrix(team, rows, rows.shape[0])
    multigrid = PETSc.PC().create(team.communicator)
    multigrid.setOptionsPrefix(PREFIX)
    multigrid.setOperators(matrix, matrix)
    _choose_coarsening()
    multigrid.setFromOptions()
    multigrid.setUp()
    steps: list[Step] = []
    held = [multigrid, matrix]
    for level in range(multigrid.getMGLevels() - 1, 0, -1):
        if rows.shape[1] <= REPLICATED_SIZE:
            break
        transfer, below = multigrid.getMGInterpolation(level), multigrid.getMGSmoother(level - 1)
        operators = below.getOperators()
        steps.append((rows, _own_rows(transfer)))
        rows = _own_rows(operators[0])
        held += [transfer, below, *operators]
    for each in held:
        each.destroy()
    return Cycle(team, steps, rows, is_pair, is_symmetric)

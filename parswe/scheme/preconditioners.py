"""The matrices near K from which a preconditioner is built, and the choice between them."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
import scipy.sparse as sp

from parswe.errors import InputError
from parswe.parallel.memory_limit import has_memory
from parswe.parallel.subdomain import Subdomain
from parswe.scheme.assembly import Assembly
from parswe.scheme.null_space import NullSpace
from parswe.scheme.settings import SolverSettings
from parswe.scheme.steepness import steep_count
from parswe.scheme.walls import Walls
from parswe.support.arrays import Floats

# A factorisation's peak, in bytes for each cell, each doubling of them, and each pair of fields.
_FACTOR_BYTES = 100
# With fewer of the cells on steep slopes, multigrid's few more iterations are still the cheaper.
_STEEP_SHARE = 0.02


def choose_preconditioner(
    settings: SolverSettings,
    walls: Walls,
    thickness: Floats,
    say: Callable[[str], None],
    multigrid: Literal["fieldsplit", "joint"] = "fieldsplit",
) -> SolverSettings:
    """The settings, with the preconditioner that a run from this thickness will use.

    ``multigrid`` is what "auto" means where no factor is worth while.
    """
    metrics, subdomain, method = walls.metrics, walls.metrics.subdomain, settings.preconditioner
    if method == "auto":
        # Steep bottoms and weak walls couple ψ and χ strongly, which a factorisation follows.
        steep = steep_count(metrics, thickness) if metrics.has_harmonic_mean else 0
        is_worth = walls.is_weak or steep > _STEEP_SHARE * subdomain.cells.total_count
        obstacle = why_not_factor(subdomain, 2) if is_worth else None
        method = "cholesky" if is_worth and not obstacle else multigrid
        if method == multigrid and subdomain.engine.solver_options():
            method = "fieldsplit"
        if obstacle and walls.is_weak:
            say(
                "Warning: weak walls are many times slower without solver.preconditioner = "
                f'"cholesky", which is passed over because {obstacle}.'
            )
    if method != "fieldsplit" and (options := subdomain.engine.solver_options()):
        say(
            f'Warning: the PETSc option -{options[0]} is for "fieldsplit", which takes the '
            f'place of solver.preconditioner = "{method}".'
        )
        method = "fieldsplit"
    elif method == "cholesky" and (obstacle := why_not_factor(subdomain, 2, margin=1)):
        raise InputError(f'solver.preconditioner = "cholesky" cannot be used here: {obstacle}.')
    return settings.model_copy(update={"preconditioner": method})


def why_not_factor(subdomain: Subdomain, fields: int, margin: float = 2) -> str | None:
    """What is lacking to factor a system of this many fields, if anything."""
    cells = subdomain.cells.total_count
    needed = _FACTOR_BYTES * fields**2 * cells * math.log2(cells)
    if not has_memory(subdomain.team, cells, margin * needed):
        return f"it needs about {needed / 1e9:.2g} GB of memory beside the run's own"
    if fields * cells > subdomain.engine.largest_factor:
        return f"{cells} cells are too many without the PETSc engine, built with MUMPS"
    return None


def diagonal_blocks(
    walls: Walls, null_space: NullSpace, thickness: Floats
) -> dict[str, sp.csr_matrix]:
    """This rank's rows of L for ψ and for χ. A pinned cell makes each definite."""
    metrics, unknowns, subdomain = walls.metrics, walls.unknowns, walls.metrics.subdomain
    weight = metrics.kinetic_weight / metrics.side_thickness(thickness)
    stiffness = metrics.stiffness(weight)
    pins = stiffness.diagonal() * null_space.anchors()

    def pinned(diagonal: Floats) -> sp.csr_matrix:
        return stiffness + sp.diags(diagonal, shape=stiffness.shape, format="csr")

    psi = chi = subdomain.cells.renumber_columns(pinned(pins)[subdomain.owned])
    if subdomain.topology.coast_count or unknowns.shared_count:
        shapes, mine = subdomain.topology.jump_shapes, subdomain.owns_polygon
        slopes = (np.roll(shapes, -1, axis=1) - shapes)[mine]
        psi = unknowns.streamfunction_block(
            pinned(pins * unknowns.is_floating) + walls.stiffness(),
            np.tensordot(weight[mine], slopes**2, 2),
        )
    return {"psi": psi, "chi": chi} if psi.shape[1] else {"chi": chi}


def whole_matrix(
    walls: Walls, null_space: NullSpace, thickness: Floats
) -> dict[str, sp.csr_matrix]:
    """This rank's rows of K itself, pinned likewise."""
    forms = Assembly(walls)
    return {"both": forms.rows(forms.kinetic(null_space, thickness))}

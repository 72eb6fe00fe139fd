"""What MPI and PETSc say of themselves. Loading either may crash, so each waits until asked."""

from typing import Any

from parswe.parallel.srun import plugin_obstacle
from parswe.solvers.requirements import petsc_shortfall


def mpi_facts() -> dict[str, Any]:
    import mpi4py

    if obstacle := plugin_obstacle():
        # Going on to PETSc would start MPI after all.
        raise SystemExit(obstacle)
    from mpi4py import MPI

    name, version = MPI.get_vendor()
    world = MPI.COMM_WORLD
    return {
        "library": f"{name} {'.'.join(map(str, version))}",
        "version": mpi4py.__version__,
        "size": world.allreduce(1),
        "hosts": len(set(world.allgather(MPI.Get_processor_name()))),
    }


def petsc_facts() -> dict[str, Any]:
    import numpy as np
    import petsc4py

    petsc4py.init(["parswe"])
    from petsc4py import PETSc

    return {
        "version": ".".join(map(str, PETSc.Sys.getVersion())),
        "folder": petsc4py.get_config().get("PETSC_DIR", ""),
        "scalar": np.dtype(PETSc.ScalarType).name,
        "shortfall": petsc_shortfall(),
        "index_bits": 8 * np.dtype(PETSc.IntType).itemsize,
        "hypre": bool(PETSc.Sys.hasExternalPackage("hypre")),
        "size": PETSc.COMM_WORLD.size,
    }

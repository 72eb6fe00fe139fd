"""Checks that may crash or hang, and so run as a script in a process of their own.

The arguments name the checks. Each prints a line as it ends, so silence tells which one died.
"""

import importlib
import json
import sys
from typing import Any

MARK = "parswe-check "


def _mpi() -> dict[str, Any]:
    import mpi4py
    from mpi4py import MPI

    name, version = MPI.get_vendor()
    world = MPI.COMM_WORLD
    return {
        "library": f"{name} {'.'.join(map(str, version))}",
        "version": mpi4py.__version__,
        "size": world.allreduce(1),
        "hosts": len(set(world.allgather(MPI.Get_processor_name()))),
    }


def _petsc() -> dict[str, Any]:
    import numpy as np
    import petsc4py

    petsc4py.init(["parswe"])
    from petsc4py import PETSc

    return {
        "version": ".".join(map(str, PETSc.Sys.getVersion())),
        "folder": petsc4py.get_config().get("PETSC_DIR", ""),
        "scalar": np.dtype(PETSc.ScalarType).name,
        "index_bits": 8 * np.dtype(PETSc.IntType).itemsize,
        "hypre": bool(PETSc.Sys.hasExternalPackage("hypre")),
        "size": PETSc.COMM_WORLD.size,
    }


def _library(name: str) -> dict[str, Any]:
    module = importlib.import_module(name)
    facts = {"version": getattr(module, "__version__", None) or module.version}
    if name == "h5py":
        facts["hdf5"] = module.version.hdf5_version
    elif name == "netCDF4":
        facts["hdf5"] = module.__hdf5libversion__
    elif name == "numba":
        # numba looks for a folder that it can write as soon as it is asked to cache a function.
        try:
            facts["cache"] = module.njit(cache=True)(_mpi).stats.cache_path
        except RuntimeError:
            facts["cache"] = None
    return facts


def main(names: list[str]) -> None:
    for name in names:
        try:
            facts = _mpi() if name == "mpi" else _petsc() if name == "petsc" else _library(name)
        except Exception as error:
            missing = error.name if isinstance(error, ModuleNotFoundError) else None
            facts = {"error": f"{type(error).__name__}: {error}", "missing": missing}
        # In one write, so that the ranks' lines do not mingle.
        sys.stdout.write(f"{MARK}{json.dumps([name, facts])}\n")
        sys.stdout.flush()


if __name__ == "__main__":
    main(sys.argv[1:])

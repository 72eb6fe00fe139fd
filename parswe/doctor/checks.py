"""Checks that may crash or hang, and so run as a script in a process of their own.

The arguments name the checks. Each prints a line as it ends, so silence tells which one died.
"""

import importlib
import json
import sys
from pathlib import Path
from typing import Any

MARK = "parswe-check "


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
            facts["cache"] = module.njit(cache=True)(main).stats.cache_path
        except RuntimeError:
            facts["cache"] = None
    return facts


def main(names: list[str]) -> None:
    from parswe.solvers.probes import mpi_facts, petsc_facts

    probes = {"mpi": mpi_facts, "petsc": petsc_facts}
    for name in names:
        try:
            facts = probes[name]() if name in probes else _library(name)
        except Exception as error:
            missing = error.name if isinstance(error, ModuleNotFoundError) else None
            facts = {"error": f"{type(error).__name__}: {error}", "missing": missing}
        # In one write, so that the ranks' lines do not mingle.
        sys.stdout.write(f"{MARK}{json.dumps([name, facts])}\n")
        sys.stdout.flush()


if __name__ == "__main__":
    # The package that started this script need not be installed.
    sys.path.append(str(Path(__file__).parents[2]))
    main(sys.argv[1:])

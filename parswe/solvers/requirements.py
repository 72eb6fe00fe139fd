"""What a PETSc must be to serve. The set-up runs this file alone, so it imports none of parswe."""

import sys

LEAST_VERSION = (3, 18)


def petsc_shortfall() -> str:
    """Why the PETSc that petsc4py loads cannot serve, if it cannot. This starts PETSc."""
    import numpy as np
    from petsc4py import PETSc

    version, scalar = tuple(PETSc.Sys.getVersion()), np.dtype(PETSc.ScalarType)
    faults = {
        f"is older than {'.'.join(map(str, LEAST_VERSION))}": version < LEAST_VERSION,
        "has complex scalars": scalar.kind == "c",
        "has single precision": np.finfo(scalar).bits == 32,
        "does not have double precision": np.finfo(scalar).bits not in (32, 64),
    }
    found = " and ".join(fault for fault, is_so in faults.items() if is_so)
    return found and f"PETSc {'.'.join(map(str, version))} {found}"


PETSC_REMEDY = (
    f"Use PETSc {'.'.join(map(str, LEAST_VERSION))} or newer with real, double-precision scalars: "
    "see PETSC_DIR and PETSC_ARCH. PARSWE_ENGINE=serial runs without PETSc, in one process."
)

if __name__ == "__main__":
    sys.exit(petsc_shortfall() or 0)

"""Krylov solvers, multigrid and Anderson mixing, on PETSc or on SciPy and pyamg."""

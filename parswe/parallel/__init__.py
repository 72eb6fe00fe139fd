"""Subdomains, halo exchange, reductions, matrices and solvers, on PETSc or in one process."""

"""Mesh files: MPAS, UGRID, Gmsh and JIGSAW, told apart by their content. MPAS is written too."""

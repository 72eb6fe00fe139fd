"""The compiled twins of the kinetic energies and the brackets, for meshes of triangles."""

"""A conservative shallow-water solver for unstructured meshes."""

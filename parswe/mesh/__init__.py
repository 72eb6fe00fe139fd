"""The dual mesh as plain arrays: geometry, generators, readers, quality and repair."""

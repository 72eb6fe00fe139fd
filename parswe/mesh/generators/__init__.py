"""Meshes made from a few numbers: a recipe for each kind."""

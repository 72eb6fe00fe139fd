"""Ranks, ownership, halo exchange, sums over ranks, and distributed matrices."""

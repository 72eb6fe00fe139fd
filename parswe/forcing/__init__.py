"""Forcing and friction: one small class for each term."""

"""A model with its clock, its writers, its stops, and the means to resume it."""

from parswe.support.aliases import forward

__getattr__ = forward(__name__)

"""The [planet] table of a run file."""

from pydantic import Field

from parswe.support.settings import Settings


class Planet(Settings):
    radius: float = Field(6371220.0, gt=0)
    """In metres. A spherical mesh of any radius is scaled to it."""
    gravity: float = Field(9.80616, gt=0)
    """In m/s²; the reduced gravity, for a layer under or over another."""
    rotation_rate: float = 7.292e-5
    """Ω of a sphere, in 1/s."""
    f0: float = 1e-4
    """The Coriolis parameter at the middle of a plane, in 1/s."""
    beta: float = 0.0
    """Its rise with y on a plane, in 1/(m s)."""

"""The pressure gradient alone, which the forward-backward step takes at a time of its own."""

from parswe.scheme.state import State
from parswe.scheme.walls import Walls
from parswe.support.arrays import Floats


class PressureGradient:
    def __init__(self, walls: Walls, gravity: float) -> None:
        self.gravity, self._walls = gravity, walls

    def height(self, state: State) -> Floats:
        return state.thickness

    def push(self, state: State, impulse: Floats) -> None:
        self._walls.push(impulse, state)

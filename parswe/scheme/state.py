"""What is stepped in time, and what the elliptic solve adds to it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parswe.parallel.team import Team
from parswe.support.arrays import Floats, Indices
from parswe.support.compiled import compiled
from parswe.support.restart import Restart


class Layout(NamedTuple):
    """How many of each thing a state has on one rank."""

    cells: int
    circulations: int
    tracers: int
    budgets: int
    team: Team
    wall_cells: Indices | None = None
    """The owned cells that have a circulation of their own, if any rank's may."""

    @property
    def row_names(self) -> list[str]:
        tracers = [f"tracer_{index}" for index in range(self.tracers)]
        return ["thickness", "vorticity", "divergence", *tracers]


class State:
    """Named views of one flat array, which a stepper treats as a vector. So is a tendency."""

    def __init__(self, layout: Layout, values: Floats | None = None) -> None:
        self.layout = layout
        rows = 3 + layout.tracers
        end = rows * layout.cells
        walls = end + layout.circulations
        work = walls + (0 if layout.wall_cells is None else len(layout.wall_cells))
        size = work + layout.budgets
        self.values = np.zeros(size) if values is None else values
        self.fields = self.values[:end].reshape(rows, layout.cells)
        self.thickness, self.vorticity, self.divergence = self.fields[:3]
        self.tracers = self.fields[3:]
        """Thickness times each tracer's concentration."""
        self.circulations = self.values[end:walls]
        """One for each free coast, and then for each jump. Every rank holds them all."""
        self.wall_circulations = self.values[walls:work]
        """With weak walls, one for each of the layout's wall cells, in the place of the coasts'."""
        self.work = self.values[work:]
        """The energy that each forcing term has added on this rank."""

    def circulation_on_cells(self) -> Floats:
        """The wall cells' own circulations, and 0 on the other cells."""
        values = np.zeros(self.layout.cells)
        if self.layout.wall_cells is not None:
            values[self.layout.wall_cells] = self.wall_circulations
        return values

    def save(self, restart: Restart, name: str) -> None:
        team = self.layout.team
        for row, values in zip(self.layout.row_names, self.fields, strict=True):
            restart.put(f"{name}/{row}", values)
        if self.layout.wall_cells is not None:
            restart.put(f"{name}/wall_circulation", self.circulation_on_cells())
        restart.numbers[f"{name}/circulations"] = team.broadcast(self.circulations.tolist())
        restart.numbers[f"{name}/work"] = team.share(self.work.tolist())

    def restore(self, restart: Restart, name: str) -> None:
        team = self.layout.team
        for row, values in zip(self.layout.row_names, self.fields, strict=True):
            values[:] = restart.get(f"{name}/{row}")
        if (cells := self.layout.wall_cells) is not None:
            self.wall_circulations[:] = restart.get(f"{name}/wall_circulation")[cells]
        self.circulations[:] = restart.numbers[f"{name}/circulations"]
        # Only the sum counts, but each rank's own part makes it the same to the last bit.
        self.work[:] = np.array(restart.numbers[f"{name}/work"])[team.rank :: team.size].sum(axis=0)


class Potentials(NamedTuple):
    """The mass flux k × ∇ψ + ∇χ, or the rows of the elliptic system that go with it."""

    streamfunction: Floats
    velocity_potential: Floats
    jumps: Floats
    """How much ψ rises across each period."""

    @classmethod
    def zeros(cls, cells: int, jumps: int) -> "Potentials":
        return cls(np.zeros(cells), np.zeros(cells), np.zeros(jumps))


@dataclass
class Flow:
    """A state at one time, with the solution of its elliptic system. Halos are filled."""

    time: float
    state: State
    unknowns: Floats
    """The solution as the solver holds it; before a solve, the first guess."""
    potentials: Potentials

    def copy(self) -> "Flow":
        state = State(self.state.layout, self.state.values.copy())
        return Flow(
            self.time, state, self.unknowns.copy(), Potentials(*map(np.copy, self.potentials))
        )

    def midway(self, other: "Flow") -> "Flow":
        """The mean of two flows. Its potentials solve its state to second order only."""
        state = State(self.state.layout, mean_of(self.state.values, other.state.values))
        potentials = Potentials(*map(mean_of, self.potentials, other.potentials))
        return Flow(
            (self.time + other.time) / 2, state, mean_of(self.unknowns, other.unknowns), potentials
        )


@compiled
def mean_of(first: Floats, second: Floats) -> Floats:
    return (first + second) * 0.5

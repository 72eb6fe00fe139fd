"""The table of fields on cells: what each is, its units, and how it is computed."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from parswe.scheme.background import Background
from parswe.scheme.decomposition import Decomposition
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import Flow, Potentials, State
from parswe.scheme.velocity import Velocity
from parswe.support.arrays import Floats


@dataclass
class Snapshot:
    """A flow, with what else its fields are computed from."""

    flow: Flow
    background: Background
    metrics: Metrics
    reconstruction: Velocity
    decomposition: Decomposition
    through_boundaries: Callable[[], Floats] | None = None

    @property
    def layers(self) -> Sequence["Snapshot"]:
        return [self]

    @property
    def state(self) -> State:
        return self.flow.state

    @cached_property
    def velocity(self) -> Floats:
        return self.reconstruction.of(self.flow.potentials, self.state.thickness)

    @cached_property
    def boundary_divergence(self) -> Floats:
        through = self.through_boundaries
        return through() if through else 0 * self.state.divergence

    @cached_property
    def potentials(self) -> Potentials:
        return self.decomposition.of(self.flow)


class View(Protocol):
    """What a writer sees of a model's present: a `Snapshot`, or a stack's."""

    flow: Any
    metrics: Metrics

    @property
    def layers(self) -> Sequence[Snapshot]: ...


class Field(NamedTuple):
    units: str
    description: str
    compute: Callable[[Any], Floats]
    """Gives a rank's cells, from a `View`. All ranks call it."""
    is_fixed: bool = False
    cell_methods: str = ""
    levels: tuple[int, ...] = ()
    """The shape that comes before the cells: the number of layers, if it has a row for each."""

    @property
    def attributes(self) -> dict[str, str]:
        """Those of the CF conventions."""
        described = {"units": self.units, "long_name": self.description}
        return described | ({"cell_methods": self.cell_methods} if self.cell_methods else {})


FIELDS = {
    "thickness": Field("m", "layer thickness", lambda now: now.state.thickness),
    "vorticity": Field("s-1", "relative vorticity", lambda now: now.state.vorticity),
    "divergence": Field("s-1", "divergence of the velocity", lambda now: now.state.divergence),
    "streamfunction": Field(
        "m3 s-1",
        "streamfunction of the mass flux",
        lambda now: now.potentials.streamfunction,
    ),
    "velocity_potential": Field(
        "m3 s-1",
        "potential of the mass flux",
        lambda now: now.potentials.velocity_potential,
    ),
    "potential_vorticity": Field(
        "m-1 s-1",
        "potential vorticity",
        lambda now: (now.background.coriolis + now.state.vorticity) / now.state.thickness,
    ),
    "u": Field("m s-1", "velocity eastward, or along x", lambda now: now.velocity[0]),
    "v": Field("m s-1", "velocity northward, or along y", lambda now: now.velocity[1]),
    "topography": Field("m", "height of the bottom", lambda now: now.background.topography, True),
    "coriolis": Field("s-1", "Coriolis parameter", lambda now: now.background.coriolis, True),
}
WEAK_WALL_FIELDS = {
    "wall_circulation": Field(
        "m2 s-1",
        "circulation along each wall cell's stretch of wall",
        lambda now: now.state.circulation_on_cells(),
    ),
}
OPEN_FIELDS = {
    "divergence": FIELDS["divergence"]._replace(
        compute=lambda now: now.state.divergence + now.boundary_divergence
    ),
    "boundary_divergence": Field(
        "s-1",
        "part of the divergence that is flow through open boundaries",
        lambda now: now.boundary_divergence,
    ),
}


def tracer_field(index: int, name: str) -> Field:
    return Field(
        "1",
        f"concentration of the tracer {name}",
        lambda now: now.state.tracers[index] / now.state.thickness,
    )


def layer_fields(has_weak_walls: bool, tracers: Iterable[str]) -> dict[str, Field]:
    """Those of one layer, but for any of open boundaries."""
    table = FIELDS | (WEAK_WALL_FIELDS if has_weak_walls else {})
    return table | {name: tracer_field(index, name) for index, name in enumerate(tracers)}

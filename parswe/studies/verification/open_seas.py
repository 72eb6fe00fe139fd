"""Flows through open boundaries whose answers are known. Each function measures one."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from parswe.cases.given import InitialState
from parswe.config import load_config
from parswe.inputs.constituents import CONSTITUENTS
from parswe.mesh.assemble import assemble
from parswe.mesh.mesh import Mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.mesh.surface import Surface
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.support.arrays import Floats

GRAVITY, _ROTATION, _FREQUENCY = 9.81, 1e-4, CONSTITUENTS["M2"].frequency
_PERIOD = 2 * np.pi / _FREQUENCY
# In metres: a wave so low is linear.
_SMALL = 1e-4
# What a lower pulse leaves behind is near the round-off in the energy.
_PULSE = 1e-3
_INNER, _OUTER, _INNER_DEPTH = 60960.0, 152400.0, 3.048
_LENGTH, _WIDTH, _DEPTH = 2e4, 1e4, 10.0
_WEST, _EAST = [[0, _WIDTH], [0, 0]], [[_LENGTH, 0], [_LENGTH, _WIDTH]]

Function = Callable[[Floats, Floats], Any]
Ends = Literal["elevation", "radiation", "mouth"]


class Setting(NamedTuple):
    """How a flow is computed."""

    engine: Engine
    energy: str = "triangle"
    walls: str = "strong"

    def model(self, mesh: Any, case: InitialState, rotation: float, **tables: Any) -> Model:
        base = {"mesh": mesh, "case": case, "planet": {"gravity": GRAVITY, "f0": rotation}}
        base["scheme"] = {"kinetic_energy": self.energy, "walls": self.walls}
        base["solver"] = {"rtol": 1e-7}
        if self.energy == "triangle":
            base["solver"]["preconditioner"] = "cholesky"
        return Model(load_config(base, tables), self.engine)


def _box(cells: int, length: float = _LENGTH, width: float = _WIDTH) -> dict[str, Any]:
    return {"kind": "rectangle", "length_x": length, "length_y": width, "cells_x": cells}


def _sea(depth: Function, surface: Function = lambda x, y: 0, **flow: Any) -> InitialState:
    return InitialState(
        thickness=lambda x, y: depth(x, y) + surface(x, y),
        topography=lambda x, y: -depth(x, y),
        **flow,
    )


def _flat(x: Floats, y: Floats) -> float:
    return _DEPTH


def _surface(model: Model) -> Floats:
    return model.flow.state.thickness + model.background.topography


def _error(model: Model, found: Any, exact: Any) -> float:
    wrong, size = model.scheme.metrics.integrate(np.abs([found - exact, exact]) ** 2)
    return float(np.sqrt(wrong / size))


def _tide(wave: Function) -> dict[str, Any]:
    """The keys of an elevation that is the real part of wave × exp(iωt)."""
    constants = {
        "amplitude": lambda x, y: np.abs(wave(x, y)),
        "phase": lambda x, y: -np.angle(wave(x, y), deg=True),
    }
    return {"kind": "elevation", "constituents": {"M2": constants}}


def _tidal_error(model: Model, wave: Function, first: int, periods: int) -> float:
    """Of the complex amplitude, over a window that shuts out the basin's own modes."""
    count = int(np.ceil(_PERIOD / min(model.pace.limit, _PERIOD / 48)))
    total = np.zeros(len(model.domain.x), complex)
    for step in range(1, (first + periods) * count + 1):
        model.advance(step * _PERIOD / count)
        weight = np.sin(np.pi * max(step / count - first, 0) / periods) ** 2
        total += weight * np.exp(-1j * _FREQUENCY * model.time) * _surface(model)
    return _error(model, 4 * total / (periods * count), wave(model.domain.x, model.domain.y))


class QuarterAnnulus(MeshRecipe):
    """6k by 8k polar boxes, each cut in two."""

    k: int

    def build(self, planet_radius: float) -> Mesh:
        radii = np.linspace(_INNER, _OUTER, 6 * self.k + 1)
        points = np.outer(radii, np.exp(1j * np.linspace(0, np.pi / 2, 8 * self.k + 1)))
        n = np.arange(points.size).reshape(points.shape)
        boxes = np.stack([n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]], axis=-1)
        triangles = boxes[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        return assemble(points.reshape(-1, 1).view(float), triangles, Surface())


def lynch_and_gray(setting: Setting, k: int) -> float:
    """A tide with linear drag over the depth H₀ r²: η = a₊ r^s₊ + a₋ r^s₋."""
    drag, slope = 1e-4, _INNER_DEPTH / _INNER**2
    root = np.sqrt(1 - (_FREQUENCY**2 - 1j * _FREQUENCY * drag) / (GRAVITY * slope))
    powers = np.array([-1 + root, -1 - root])
    # No flow through the inner wall, and the given tide on the outer.
    sizes = np.linalg.solve([powers, (_OUTER / _INNER) ** powers], [0, _SMALL])

    def wave(x: Floats, y: Floats, factors: Any = 1) -> Any:
        return (np.hypot(x, y)[:, None] / _INNER) ** powers @ (factors * sizes)

    def spread(x: Floats, y: Floats) -> Floats:
        """u/r."""
        return (-GRAVITY * wave(x, y, powers) / (1j * _FREQUENCY + drag)).real / (x**2 + y**2)

    case = _sea(
        lambda x, y: slope * (x**2 + y**2),
        lambda x, y: wave(x, y).real,
        u=lambda x, y: x * spread(x, y),
        v=lambda x, y: y * spread(x, y),
    )
    sea = _tide(wave) | {"between": [[_OUTER, 0], [0, _OUTER]]}
    tables = {"boundaries": {"sea": sea}, "forcing": {"linear_drag": {"rate": drag}}}
    with setting.model(QuarterAnnulus(k=k), case, 0.0, **tables) as model:
        return _tidal_error(model, wave, first=1, periods=2)


def kelvin_wave(setting: Setting, cells: int, ends: Ends, periods: int) -> float:
    """It enters at a given elevation, and leaves at one or radiates; or passes a mouth too.

    Between two elevations the channel rings at a frequency that takes 20 periods to tell apart.
    """
    length, width, depth = 4e5, 2e5, 40.0
    speed = np.sqrt(GRAVITY * depth)

    def wave(x: Floats, y: Floats) -> Any:
        return _SMALL * np.exp(-(_ROTATION * y + 1j * _FREQUENCY * x) / speed)

    east = {"kind": "radiation"} if ends == "radiation" else _tide(wave)
    boundaries = {
        "west": _tide(wave) | {"between": [[0, width], [0, 0]]},
        "east": east | {"between": [[length, 0], [length, width]]},
    }
    if ends == "mouth":
        boundaries["south"] = _tide(wave) | {"between": [[length / 3, 0], [2 * length / 3, 0]]}
    case = _sea(
        lambda x, y: depth,
        lambda x, y: wave(x, y).real,
        u=lambda x, y: speed / depth * wave(x, y).real,
    )
    with setting.model(_box(cells, length, width), case, _ROTATION, boundaries=boundaries) as model:
        return _tidal_error(model, wave, first=0, periods=periods)


def pulse(setting: Setting, cells: int, is_round: bool = False) -> float:
    """The part of a ridge's or a hump's energy that is left when its waves have gone 100 km."""
    length, width = 1e5, 1e5 if is_round else 2e4
    corners = [[0, width], [0, 0], [length, 0], [length, width], [0, width]]
    sides = {"all": corners} if is_round else {"west": corners[:2], "east": corners[2:4]}
    boundaries = {name: {"kind": "radiation", "between": ends} for name, ends in sides.items()}

    def hump(x: Floats, y: Floats) -> Floats:
        return _PULSE * np.exp(-((x - length / 2) ** 2 + is_round * (y - width / 2) ** 2) / 1e8)

    def energy(model: Model) -> float:
        """With the surface counted from 0, and not from its first mean."""
        rise = model.flow.state.thickness - model.background.rest_thickness
        change = model.scheme.metrics.integrate(_surface(model) ** 2 - rise**2)
        return model.invariants().energy + GRAVITY / 2 * float(change)

    mesh = _box(cells, length, width)
    with setting.model(mesh, _sea(_flat, hump), 0.0, boundaries=boundaries) as model:
        first = energy(model)
        model.advance(length / np.sqrt(GRAVITY * _DEPTH))
        return energy(model) / first


def head(setting: Setting, drop: float = 0.05) -> float:
    """The mean speed between two levels, which tends to Torricelli's √(2 g drop)."""
    boundaries = {
        "west": {"kind": "elevation", "between": _WEST, "value": drop, "ramp": "2h"},
        "east": {"kind": "elevation", "between": _EAST},
    }
    time = {"stepper": "conserving", "tolerance": 1e-6}
    with setting.model(_box(10), _sea(_flat), 0.0, boundaries=boundaries, time=time) as model:
        model.advance(1.8e5)
        return float(model.scheme.metrics.integrate(model.view().velocity[0])) / (_LENGTH * _WIDTH)


def jet(setting: Setting, cells: int) -> float:
    """The error in a sheared geostrophic current, which has crossed the box twice."""
    k = np.pi / _WIDTH

    def u(x: Floats, y: Floats) -> Floats:
        return 0.5 + 0.25 * np.cos(k * y)

    def surface(x: Floats, y: Floats) -> Floats:
        return -_ROTATION / GRAVITY * (0.5 * y + 0.25 * np.sin(k * y) / k)

    river = {
        "value": lambda x, y: _WIDTH * (_DEPTH + surface(x, y)) * u(x, y),
        "inflow_vorticity": lambda x, y: 0.25 * k * np.sin(k * y),
    }
    boundaries = {
        "west": {"kind": "discharge", "between": _WEST, **river},
        "east": {"kind": "elevation", "between": _EAST, "value": surface},
    }
    case = _sea(_flat, surface, u=u)
    with setting.model(_box(cells), case, _ROTATION, boundaries=boundaries) as model:
        model.advance(8e4)
        found = np.dot([1, 1j], model.view().velocity)
        return _error(model, found, u(model.domain.x, model.domain.y))


def ring(setting: Setting, spacing: float = 2500.0) -> float:
    """The circulation round an island that gives off Q, over its steady value −Q f/(drag H)."""
    discharge, drag = 100.0, 2e-4
    turn = np.array([[1, 0], [0, 1], [-1, 0], [0, -1], [1, 0]])
    boundaries = {
        "spring": {"kind": "discharge", "between": (1e4 * turn).tolist(), "value": discharge},
        "sea": {"kind": "radiation", "between": (2e4 * turn).tolist()},
    }
    mesh = {"kind": "annulus", "inner_radius": 1e4, "outer_radius": 2e4, "spacing": spacing}
    tables = {"boundaries": boundaries, "forcing": {"linear_drag": {"rate": drag}}}
    time = {"stepper": "conserving", "dt": 1000, "tolerance": 1e-6}
    with setting.model(mesh, _sea(_flat), _ROTATION, time=time, **tables) as model:
        model.advance(6e4)
        state, domain = model.flow.state, model.domain
        on_island = state.circulation_on_cells()[np.hypot(domain.x, domain.y) < 1.5e4]
        circulation = state.circulations.sum() + model.team.sum(on_island.sum())
        return float(circulation) / (-discharge * _ROTATION / (drag * _DEPTH))


class Shelf(NamedTuple):
    cells: int
    peak_speed: float
    unexplained_energy: float
    """Over the largest energy."""
    unexplained_mass: float
    """Over the mass."""


def shelf(setting: Setting, periods: float, spacing: float = 800.0) -> Shelf:
    """A strong tide and a river round an island, with no viscosity."""
    island = _LENGTH / 2 + 0.5j * _WIDTH + 2e3 * np.exp(2j * np.pi * np.arange(16) / 16)
    corners = [[0, 0], [0, _WIDTH], [_LENGTH, _WIDTH], [_LENGTH, 0]]
    mouth = [[6e3, 0], [4e3, 0]]
    mesh = {"kind": "polygon", "outline": corners + mouth, "spacing": spacing}
    mesh["holes"] = [island.reshape(-1, 1).view(float).tolist()]
    boundaries = {
        "sea": _tide(lambda x, y: -0.25j * (1 - 2 * x / _LENGTH)) | {"between": corners},
        "river": {"kind": "discharge", "between": mouth, "value": 2000},
    }
    boundaries = {name: keys | {"ramp": _PERIOD / 2} for name, keys in boundaries.items()}
    tables = {"boundaries": boundaries, "forcing": {"quadratic_drag": {"coefficient": 0.0025}}}
    tables["time"] = {"dt": 45 * spacing / 800}
    with setting.model(mesh, _sea(lambda x, y: 8 + 4 * y / _WIDTH), _ROTATION, **tables) as model:
        speed = energy = 0.0
        for time in np.arange(1, round(40 * periods) + 1) * _PERIOD / 40:
            model.advance(time)
            speed = max(speed, float(model.team.max(np.hypot(*model.view().velocity).max())))
            energy = max(energy, (now := model.invariants()).energy)
        first = model.initial_invariants
        lost_energy = now.energy - first.energy - sum(model.work().values())
        lost_mass = now.mass - first.mass - sum(model.inflow().values())
        return Shelf(model.cell_count, speed, abs(lost_energy) / energy, abs(lost_mass) / now.mass)

"""Flows with exact solutions, each on a family of meshes whose spacing halves at every level."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from parswe.cases.case import Case, Fields
from parswe.cases.norms import relative_norms
from parswe.config import load_config
from parswe.inputs.domain import Domain
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.support.arrays import Floats

_TURN = 4 * 86400.0


class _Carousel(Case):
    """Water that turns as a solid round an island, under a surface that balances it."""

    def initial(self, domain: Domain) -> Fields:
        rate, planet, x, y = 2 * np.pi / _TURN, domain.planet, domain.x, domain.y
        rise = rate * (rate + planet.f0) * (x**2 + y**2) / (2 * planet.gravity)
        return Fields(100.0 + rise, 2 * rate, 0.0, -rate * y, rate * x)

    def exact(self, domain: Domain, time: float) -> Fields:
        return self.initial(domain)


def _dye(x: Floats, y: Floats, time: float = 0.0) -> Floats:
    return (((x + 1j * y) / 5e5 * np.exp(-2j * np.pi * time / _TURN)) ** 3).real


def _sphere(**keys: Any) -> Callable[[int], dict[str, Any]]:
    return lambda level: {"level": level, **keys}


def _rectangle(level: int) -> dict[str, Any]:
    return {"cells_x": 7 * 2 ** (level - 2), "cells_y": 8 * 2 ** (level - 2)}


def _annulus(level: int) -> dict[str, Any]:
    return {"kind": "annulus", "spacing": 5e5 / 2**level}


class Problem(NamedTuple):
    case: Any
    mesh: Callable[[int], dict[str, Any]]
    duration: float | None = None
    """In seconds; by default, the case's own."""
    height: str = "thickness"
    """Or "surface", where the thickness hardly varies."""


_TILTED = {"name": "williamson2", "tilt": 45}
PROBLEMS = {
    "williamson2": Problem(_TILTED, _sphere(), 86400),
    "williamson2, day 5": Problem(_TILTED, _sphere()),
    "williamson2, variable": Problem(_TILTED, _sphere(kind="variable"), 86400),
    "lauter": Problem("lauter", _sphere()),
    "lauter, polar pentagons": Problem("lauter", _sphere(polar_pentagons=True)),
    "lauter, variable": Problem("lauter", _sphere(kind="variable")),
    "steady-basin": Problem("steady-basin", _rectangle, height="surface"),
    "round an island": Problem(_Carousel(), _annulus, _TURN / 4, "surface"),
    "kelvin-wave": Problem("kelvin-wave", _rectangle, height="surface"),
    "inertia-gravity-wave": Problem("inertia-gravity-wave", _rectangle, height="surface"),
}


class Errors(NamedTuple):
    level: int
    cells: int
    norms: dict[str, dict[str, float]]
    """By field, and then by norm."""


def measure(engine: Engine, problem: Problem, energy: str, level: int, share: float) -> Errors:
    """The errors after a share of the problem's duration."""
    tables = {"case": problem.case, "mesh": problem.mesh(level)}
    tables["scheme"] = {"kinetic_energy": energy}
    if energy == "quadratic" and level > 5:
        # The solver's error has to fall as fast as the scheme's.
        tables["solver"] = {"rtol": 1e-5 / 16 ** (level - 5)}
    if has_dye := isinstance(problem.case, _Carousel):
        tables["tracers"] = {"dye": _dye}
    with Model(load_config(tables), engine) as model:
        model.advance(share * (problem.duration or model.config.time.duration))
        errors, state = model.errors(), model.flow.state
        assert errors is not None
        norms = {"thickness": errors[problem.height]}
        norms |= {field: errors[field] for field in ("velocity", "vorticity")}
        if has_dye:
            exact = _dye(model.domain.x, model.domain.y, model.time)
            wrong = state.tracers[0] / state.thickness - exact
            norms["dye"] = relative_norms(model.scheme.metrics, wrong, exact)
        return Errors(level, model.cell_count, norms)

"""The frequency of every wave that a lattice holds, measured from the running model.

Lengths are in cell widths and times in 1/f. One run starts with all the waves at once, so small
that they do not interact; another starts with all the geostrophic modes, which should not move.
"""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parswe.cases.case import Case, Fields
from parswe.config import load_config
from parswe.inputs.domain import Domain
from parswe.mesh.generators.common import ROW_HEIGHT
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.studies.verification.study import Check, Outcome, Row, Size, Table
from parswe.support.arrays import Floats

# Multiples of 6, so that the shortest wave of each lattice fits.
_CELLS = {"coarse": 6, "default": 24, "full": 48}
_INERTIAL_PERIODS = {"coarse": 0.5, "default": 2, "full": 2}
_RADII = (2.0, 0.1)
_AMPLITUDE = 1e-8
# ω dt of the fastest wave. RK4 slows a wave by (ω dt)⁴/120 of its frequency.
_TURN = 0.25
# Round one triangle of the hexagonal lattice, as columns.
_SIDES = np.array([[1, -0.5, -0.5], [0, ROW_HEIGHT, -ROW_HEIGHT]])
_LATTICES = (("hexagonal", "edge"), ("square", "edge"), ("hexagonal", "quadratic"))


class Lattice(NamedTuple):
    """A doubly periodic lattice, with as many rows as cells in a row."""

    name: str
    cells: int
    kinetic_energy: str = "edge"

    @property
    def label(self) -> str:
        return self.name + (", quadratic" if self.kinetic_energy == "quadratic" else "")

    @property
    def row_height(self) -> float:
        return 1.0 if self.name == "square" else ROW_HEIGHT

    @property
    def wavevectors(self) -> Floats:
        """(cells² − 1, 2). Every wave but the uniform one; none is the alias of another."""
        counts = np.indices((self.cells,) * 2).reshape(2, -1).T[1:]
        return 2 * np.pi / self.cells * counts / (1, self.row_height)

    @property
    def shortest(self) -> Floats:
        """The wavevector of the fastest wave."""
        return np.pi * np.array([1, 1] if self.name == "square" else [4 / 3, 0])

    def eigenvalue(self, k: Floats) -> Floats:
        """Of minus the scheme's Laplacian."""
        return _quadratic_eigenvalue(k) if self.kinetic_energy == "quadratic" else self._compact(k)

    def _compact(self, k: Floats) -> Floats:
        """Of the Laplacian of a cell's neighbours."""
        if self.name == "square":
            return 4 * (np.sin(k / 2) ** 2).sum(axis=-1)
        return 4 / 3 * (1 - np.cos(k @ _SIDES)).sum(axis=-1)

    def z_grid(self, k: Floats, radius: float) -> Floats:
        return np.sqrt(1 + radius**2 * self.eigenvalue(k))

    def c_grid(self, k: Floats, radius: float) -> Floats:
        """A C-grid's Coriolis term averages the divergence from cells to vertices, and back."""
        if self.name == "square":
            averaged = (np.cos(k / 2) ** 2).prod(axis=-1)
        else:
            averaged = 1 - self._compact(k) / 6
        return np.sqrt(averaged + radius**2 * self._compact(k))


def _quadratic_eigenvalue(k: Floats) -> Floats:
    """The mean square of a unit wave's slopes X and Y at the midpoints of a triangle's sides."""
    phases = k @ _SIDES
    # The gradient of a quadratic fitted to six neighbours, along each side and over i.
    slope = 2 / 3 * np.sin(phases) @ (_SIDES.T @ _SIDES)
    first = np.exp(1j * (np.cumsum(phases, axis=-1) - phases))
    second, facing = np.roll(first, -1, axis=-1), np.roll(first, 1, axis=-1)
    prime = 1j * slope * (first - second) / 8
    inward = facing - (first + second) / 2 + 2 * (prime.sum(axis=-1, keepdims=True) - 2 * prime)
    return (abs(second - first) ** 2 + abs(inward / ROW_HEIGHT) ** 2).mean(axis=-1)


def exact_frequency(k: Floats, radius: float) -> Floats:
    return np.sqrt(1 + radius**2 * (k**2).sum(axis=-1))


class _EveryWave(Case):
    lattice: Lattice
    is_balanced: bool

    def initial(self, domain: Domain) -> Fields:
        k = self.lattice.wavevectors
        phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(k))
        waves = _AMPLITUDE / self.lattice.cells * np.cos(domain.points[:, :2] @ k.T + phases)
        balance = -domain.planet.gravity * waves @ self.lattice.eigenvalue(k)
        return Fields(1 + waves.sum(axis=1), balance * self.is_balanced, 0.0)


def _history(
    engine: Engine, case: _EveryWave, radius: float, size: Size, field: str
) -> tuple[Floats, Floats, float]:
    """A field at every step, the cells' places, and the step."""
    lattice = case.lattice
    dt = _TURN / float(lattice.z_grid(lattice.shortest, radius))
    mesh = {"kind": "rectangle", "periodic": "both", "lattice": lattice.name}
    counts = {"cells_x": lattice.cells, "cells_y": lattice.cells}
    lengths = {"length_x": lattice.cells, "length_y": lattice.cells * lattice.row_height}
    tables = {"case": case, "mesh": mesh | counts | lengths, "time": {"dt": dt}}
    physics = {"planet": {"f0": 1.0, "gravity": radius**2}, "solver": {"rtol": 1e-9}}
    scheme = {"scheme": {"kinetic_energy": lattice.kinetic_energy}}
    with Model(load_config(tables, physics, scheme), engine) as model:
        history = [model.field(field)]
        while model.time < 2 * np.pi * _INERTIAL_PERIODS[size]:
            model.step()
            history.append(model.field(field))
        places = np.column_stack(model.coordinates())
    return np.array(history), places, dt


def _frequencies(engine: Engine, lattice: Lattice, radius: float, size: Size) -> Floats:
    case = _EveryWave(lattice=lattice, is_balanced=False)
    divergence, places, dt = _history(engine, case, radius, size, "divergence")
    return fit_frequencies(divergence, places, lattice.wavevectors, dt)


def fit_frequencies(history: Floats, places: Floats, wavevectors: Floats, dt: float) -> Floats:
    """Any oscillation has a(t − dt) + a(t + dt) = 2 cos(ω dt) a(t), which is fitted."""
    a = history @ np.exp(-1j * places @ wavevectors.T)
    fit = (a[1:-1].conj() * (a[:-2] + a[2:])).real.sum(axis=0) / (abs(a[1:-1]) ** 2).sum(axis=0)
    return np.arccos(fit / 2) / dt


def _geostrophic_change(engine: Engine, lattice: Lattice, radius: float, size: Size) -> float:
    """The largest change in a geostrophic surface, over its largest height."""
    case = _EveryWave(lattice=lattice, is_balanced=True)
    thickness, _, _ = _history(engine, case, radius, size, "thickness")
    return float(abs(thickness - thickness[0]).max() / abs(thickness[0] - 1).max())


def study(engine: Engine, size: Size) -> Outcome:
    rows: list[Row] = []
    checks, results = [], []
    for (name, energy), radius in product(_LATTICES, _RADII):
        lattice = Lattice(name, _CELLS[size], energy)
        where = f"{lattice.label}, radius {radius:g}"
        k, measured = lattice.wavevectors, _frequencies(engine, lattice, radius, size)
        error = float(abs(measured / lattice.z_grid(k, radius) - 1).max())
        moved = _geostrophic_change(engine, lattice, radius, size)
        checks += [
            Check(f"{where}: largest departure from the Z-grid relation", error, at_most=1e-3),
            Check(f"{where}: change in the geostrophic modes", moved, at_most=1e-5),
        ]
        last = np.linalg.norm(k - lattice.shortest, axis=1).argmin()
        theories = (lattice.z_grid, exact_frequency, lattice.c_grid)
        shortest = [float(theory(k[last], radius)) for theory in theories]
        long = np.linalg.norm(k - (2 * np.pi / min(8, lattice.cells), 0), axis=1).argmin()
        slow = float(1 - measured[long] / exact_frequency(k[long], radius))
        found = (len(k), error, moved, slow, float(measured[last]))
        rows.append((lattice.label, f"{radius:g}", *found, *shortest))
        results.append((lattice, radius, measured))
    title = "Departure from the Z-grid relation over all waves, and ω/f of the shortest"
    columns = ("lattice", "radius", "waves", "departure", "geostrophic change", "slow at 8 cells")
    table = Table(title, (*columns, "measured", "Z-grid", "exact", "C-grid"), rows)
    return Outcome(checks, [table], partial(_draw, results))


def draw_relation(panel: Axes, lattice: Lattice, radius: float, measured: Floats) -> None:
    """Along the way to the shortest wave."""
    end, k = np.linalg.norm(lattice.shortest), lattice.wavevectors
    direction, size = lattice.shortest / end, np.linspace(0, end, 100)
    for label, theory, style in (
        ("exact", exact_frequency, "k--"),
        ("Z-grid", lattice.z_grid, "C0"),
        ("C-grid", lattice.c_grid, "C1"),
    ):
        panel.plot(size / np.pi, theory(np.outer(size, direction), radius), style, label=label)
    sizes = np.linalg.norm(k, axis=1)
    shown = np.isclose(k @ direction, sizes) & (sizes < end + 1e-9)
    panel.plot(sizes[shown] / np.pi, measured[shown], "C0o", markersize=4, label="measured")
    along = "the diagonal" if lattice.name == "square" else "a row"
    panel.set(xlabel=f"|k| d / π, along {along}", ylabel="ω / f")


def _draw(results: list[tuple[Lattice, float, Floats]], figure: Figure) -> None:
    figure.set_size_inches(13, 6)
    panels = figure.subplots(len(_RADII), len(_LATTICES)).T.flat
    for panel, (lattice, radius, measured) in zip(panels, results, strict=True):
        draw_relation(panel, lattice, radius, measured)
        panel.set_title(f"{lattice.label}, deformation radius {radius:g} d")
    figure.axes[0].legend()

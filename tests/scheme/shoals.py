"""A deep periodic sea with one shallow cell, and what its linear motions do."""

import numpy as np

from parswe.cases.case import Case, Fields
from parswe.config import load_config
from parswe.inputs.meshes import choose_recipe
from parswe.mesh.assemble import assemble
from parswe.mesh.geometry import corner_offsets
from parswe.mesh.recipe import MeshRecipe
from parswe.mesh.repair.flips import flip_edges
from parswe.model import Model

SPACING, DEEP, CORIOLIS = 240e3, 4000.0, 1e-4


class Sea(MeshRecipe):
    """36 cells, each moved at random by up to ``shake`` spacings."""

    shake: float = 0.0

    def build(self, planet_radius):
        size = {"length_x": 6 * SPACING, "length_y": 3 * np.sqrt(3) * SPACING}
        keys = {"kind": "rectangle", "cells_x": 6, "cells_y": 6, "periodic": "both"}
        mesh = choose_recipe(keys | size).build(planet_radius)
        noise = np.random.default_rng(5).uniform(-1, 1, mesh.points.shape) * [1, 1, 0]
        points = mesh.points + self.shake * SPACING * noise
        return flip_edges(assemble(points, mesh.polygons, mesh.surface))[0]


class Shoal(Case):
    """At rest, or with a uniform mass flux along x."""

    depth: float
    cell: int = 15
    flux: float = 0.0

    def initial(self, domain):
        thickness = np.where(domain.subdomain.mesh.cell_ids == self.cell, self.depth, DEEP)
        return Fields(thickness, u=self.flux / thickness, topography=-thickness, coriolis=CORIOLIS)


def shoal_model(engine, depth, shake=0.0, cell=15, flux=0.0, **tables):
    base = {"mesh": Sea(shake=shake), "case": Shoal(depth=depth, cell=cell, flux=flux)}
    base |= {"scheme": {"kinetic_energy": "triangle"}, "solver": {"rtol": 1e-11}}
    return Model(load_config(base, tables), engine)


def weakest_cell(mesh):
    """The id of the cell with the least Voronoi share of any triangle."""
    kites = mesh.geometry.kites
    return int(mesh.cell_ids[mesh.polygons.flat[np.argmin(kites / kites.sum(1, keepdims=True))]])


def frequencies(model):
    """The eigenvalues of the tendency's Jacobian, in 1/s."""
    dynamics, rest = model.dynamics, model.flow
    steps = dynamics.new_state()
    steps.fields[:], steps.circulations[:] = np.array([[1e-5], [1e-13], [1e-13]]), 1e-2
    steps.wall_circulations[:], steps.work[:] = 1e-2, 1
    columns, rate = [], dynamics.new_state()
    for index, step in enumerate(steps.values):
        flow = rest.copy()
        flow.state.values[index] += step
        dynamics.solve(flow)
        dynamics.tendency(flow, rate)
        columns.append(rate.values / steps.values)
    return np.linalg.eigvals(columns)


def fluxes(model, potentials):
    """k × ∇ψ + ∇χ on each triangle of a plane, as x + iy."""
    mesh = model.subdomain.mesh
    sides = corner_offsets(mesh.points, mesh.polygons, mesh.surface)[:, 1:, :2]
    psi = potentials.streamfunction[mesh.polygons]
    psi = psi + model.subdomain.topology.jump_shapes @ potentials.jumps
    both = potentials.velocity_potential[mesh.polygons] + 1j * psi
    return np.linalg.solve(sides, (both[:, 1:] - both[:, :1])[..., None])[..., 0] @ [1, 1j]


def flux_tendency(model):
    """The potentials of the rate at which the mass flux changes, at fixed thickness."""
    dynamics, flow = model.dynamics, model.dynamics.new_flow()
    dynamics.tendency(model.flow, flow.state)
    flow.state.thickness[:] = model.flow.state.thickness
    dynamics.solve(flow)
    return flow.potentials

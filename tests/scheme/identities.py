"""The paper's vector calculus (its Appendix C) and invariants, as residuals on any ranks."""

import numpy as np

from parswe.scheme.operators import Operators


def residuals(model, seed=0):
    """Each identity's two sides, differenced and divided by the size of their terms."""
    ops, team, mesh = Operators(model.scheme.metrics), model.team, model.subdomain.mesh
    random = np.random.default_rng([seed, team.rank])
    psi = random.normal(size=ops.cells.owned_count)
    u, on_edge = random.normal(size=(2, ops.edges.owned_count))
    on_vertex = random.normal(size=ops.vertices.owned_count)
    cell, edge, vertex = ops.cell_area, ops.edge_area, ops.vertex_area
    # Σ t over an edge's vertices: −1 where its only vertex is on the left, 0 off the walls.
    wall_sign = (mesh.edges.polygons >= 0)[ops.edges.owned] @ [-1, 1]
    # A gradient across an edge of no length is not defined.
    u *= np.abs(ops.dual_length) > 1e-9 * ops.cell_distance
    on_wall = on_edge * u * ops.cell_distance * wall_sign / 2
    across = ops.vertex_gradient @ on_vertex + ops.wall_gradient @ on_edge
    skew = ops.vertex_skew_gradient @ on_vertex - ops.wall_gradient @ on_edge

    def sum_vanishes(*terms):
        total, size = team.sum([sum(map(np.sum, terms)), sum(np.abs(t).sum() for t in terms)])
        return abs(total) / size

    def field_vanishes(result, size):
        return float(
            team.max(np.abs(result).max(initial=0)) / team.max(np.abs(size).max(initial=0))
        )

    constant_on_walls = ops.vertex_skew_gradient @ on_vertex - ops.wall_gradient @ (0 * u + 3)
    laplacian = ops.laplacian @ psi
    return {
        "edge mean": sum_vanishes(
            edge * (ops.cell_to_edge @ psi) * on_edge, -cell * psi * (ops.edge_to_cell @ on_edge)
        ),
        "vertex mean": sum_vanishes(
            vertex * (ops.cell_to_vertex @ psi) * on_vertex,
            -cell * psi * (ops.vertex_to_cell @ on_vertex),
        ),
        "gradient by parts": sum_vanishes(
            edge * u * (ops.gradient @ psi), cell * (ops.divergence @ u) * psi / 2
        ),
        "skew gradient by parts": sum_vanishes(
            edge * u * (ops.skew_gradient @ psi), cell * (ops.curl @ u) * psi / 2
        ),
        "vertex skew gradient by parts": sum_vanishes(
            edge * u * skew, vertex * (ops.vertex_curl @ u) * on_vertex / 2, on_wall
        ),
        "vertex gradient by parts": sum_vanishes(
            edge * u * across, vertex * (ops.vertex_divergence @ u) * on_vertex / 2, -on_wall
        ),
        "no divergence": field_vanishes(ops.divergence @ constant_on_walls, ops.divergence @ u),
        "no curl": field_vanishes(ops.vertex_curl @ (ops.gradient @ psi), laplacian),
        "laplacian by divergence": field_vanishes(
            ops.divergence @ (ops.gradient @ psi) - laplacian, laplacian
        ),
        "laplacian by curl": field_vanishes(
            ops.curl @ (ops.skew_gradient @ psi) - laplacian, laplacian
        ),
    }


def tendency(model):
    rate = model.dynamics.new_state()
    model.dynamics.tendency(model.flow, rate)
    return rate


def imbalance(model, *on_cells, shared=0.0):
    """A sum over all ranks' cells, and over terms that each holds, relative to the terms' sizes."""
    terms = np.array(on_cells)[:, model.subdomain.owned]
    total, size = model.team.sum([terms.sum(), np.abs(terms).sum()])
    return abs(total + np.sum(shared)) / (size + np.abs(shared).sum())


def rates_of_change(model):
    """Of each invariant, relative to the sizes of the terms that make it up."""
    rate, area = tendency(model), model.scheme.metrics.area
    (psi, chi, _), phi, q = model.hamiltonian.gradient(model.flow)
    h, zeta, gamma = area * rate.fields[:3]
    shared = model.team.broadcast(model.flow.unknowns[model.elliptic.unknowns.shared])
    slip = rate.circulation_on_cells()
    return {
        "mass": imbalance(model, h),
        "circulation": imbalance(model, zeta),
        "energy": imbalance(
            model,
            phi * h,
            -psi * zeta,
            -psi * slip,
            -chi * gamma,
            shared=-shared * rate.circulations,
        ),
        "enstrophy": imbalance(model, q * zeta, -(q**2) * h / 2),
    }

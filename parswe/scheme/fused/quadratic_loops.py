"""The quadratic scheme in compiled loops: ../quadratic/ has the formulas.

A field comes as its values on the wide halo's cells and its a′ on edges, and so do the rows that
a loop adds to. ``lift`` and ``by_corner`` are as in loops.py.
"""

import math
from typing import NamedTuple

import numpy as np

from parswe.scheme.fused.threes import (
    Corners,
    Three,
    add,
    along,
    at,
    corners_of,
    facing_corner,
    facing_side,
    inflow,
    lifted,
    plus,
    product,
    quotient,
    record,
    row,
    scaled,
)
from parswe.support.arrays import Floats, Indices
from parswe.support.compiled import compiled, compiled_in_order, inlined

Field = tuple[Floats, Floats]
"""On cells, and on edges."""
Lifted = tuple[Field, Field, Floats | None]
"""ψ, χ, and the lift at corners; or their rows, and ``by_corner``."""


class Sparse(NamedTuple):
    """Compressed rows. Unsigned indices spare numba a test for negative ones."""

    starts: Indices
    columns: Indices
    values: Floats


class Triangles(NamedTuple):
    corners: Indices
    edges: Indices
    sigma: Floats
    tau: Floats


@inlined
def _entries(matrix: Sparse, i: int) -> range:
    return range(np.uint64(matrix.starts[i]), np.uint64(matrix.starts[i + 1]))


@compiled_in_order
def multiply_one(matrix: Sparse, x: Floats, out: Floats) -> None:
    for i in range(len(out)):
        total = 0.0
        for k in _entries(matrix, i):
            total += matrix.values[k] * x[matrix.columns[k]]
        out[i] = total


@compiled_in_order
def multiply_two(matrix: Sparse, x: Floats, y: Floats, out_x: Floats, out_y: Floats) -> None:
    for i in range(len(out_x)):
        total_x = total_y = 0.0
        for k in _entries(matrix, i):
            value, j = matrix.values[k], matrix.columns[k]
            total_x, total_y = total_x + value * x[j], total_y + value * y[j]
        out_x[i], out_y[i] = total_x, total_y


@compiled_in_order
def add_transposed_one(matrix: Sparse, x: Floats, out: Floats) -> None:
    for i in range(len(x)):
        a = x[i]
        for k in _entries(matrix, i):
            out[matrix.columns[k]] += matrix.values[k] * a


@compiled_in_order
def add_transposed_two(matrix: Sparse, x: Floats, y: Floats, out_x: Floats, out_y: Floats) -> None:
    for i in range(len(x)):
        a, b = x[i], y[i]
        for k in _entries(matrix, i):
            value, j = matrix.values[k], matrix.columns[k]
            out_x[j] += value * a
            out_y[j] += value * b


@inlined
def _minus(x: Three, y: Three) -> Three:
    return x[0] - y[0], x[1] - y[1], x[2] - y[2]


@inlined
def _others_less_own(x: Three) -> Three:
    return _minus(plus(facing_corner(x), facing_side(x)), x)


@inlined
def _slopes(corners: Three, primes: Three, sigma: Three) -> tuple[Three, Three]:
    """X and τ Y."""
    x = along(corners)
    inward = plus(
        scaled(0.5, _minus(facing_corner(x), facing_side(x))), scaled(2.0, _others_less_own(primes))
    )
    return x, _minus(inward, product(sigma, x))


@inlined
def _flux(
    mesh: Triangles, t: int, cells: Corners, edges: Corners, potentials: Lifted
) -> tuple[Three, Three]:
    """τ (X + iY)(χ + iψ), as its two parts."""
    (psi, chi, lift), sigma, tau = potentials, row(mesh.sigma, t), row(mesh.tau, t)
    x_psi, y_psi = _slopes(lifted(at(psi[0], cells), lift, t), at(psi[1], edges), sigma)
    x_chi, y_chi = _slopes(at(chi[0], cells), at(chi[1], edges), sigma)
    return _minus(product(tau, x_chi), y_psi), plus(product(tau, x_psi), y_chi)


@inlined
def _add_slopes(
    x: Three, y: Three, sigma: Three, rows: Field, cells: Corners, edges: Corners
) -> Three:
    """The transpose of `_slopes`. Return the corners' terms."""
    terms = inflow(
        plus(_minus(x, product(sigma, y)), scaled(0.5, _minus(facing_side(y), facing_corner(y))))
    )
    add(rows[0], cells, terms)
    add(rows[1], edges, scaled(2.0, _others_less_own(y)))
    return terms


@compiled
def find_roots(ends: Indices, thickness: Floats, prime: Floats, out: Floats) -> None:
    """Write ĥ, ρ and h_e as rows."""
    mean, root, middle = out[0], out[1], out[2]
    for e in range(len(ends)):
        mean[e] = 0.5 * (thickness[ends[e, 0]] + thickness[ends[e, 1]])
    for e in range(len(ends)):
        root[e] = math.sqrt(mean[e] * mean[e] + prime[e] * prime[e])
        middle[e] = root[e] + prime[e]


@compiled
def coefficients(mesh: Triangles, middle: Floats, weights: Floats) -> None:
    """1/(6 τ h_e)."""
    edges, tau, out = mesh.edges.ravel(), mesh.tau.ravel(), weights.ravel()
    for side in range(len(out)):
        out[side] = (1 / 6) / (tau[side] * middle[edges[side]])


@compiled
def multiply(mesh: Triangles, weights: Floats, potentials: Lifted, rows: Lifted) -> None:
    for t in range(len(mesh.corners)):
        cells, edges = corners_of(mesh.corners, t), corners_of(mesh.edges, t)
        sigma, tau, weight = row(mesh.sigma, t), row(mesh.tau, t), row(weights, t)
        real, imaginary = _flux(mesh, t, cells, edges, potentials)
        real, imaginary = product(weight, real), product(weight, imaginary)
        by_psi = _add_slopes(
            product(tau, imaginary), scaled(-1.0, real), sigma, rows[0], cells, edges
        )
        _add_slopes(product(tau, real), imaginary, sigma, rows[1], cells, edges)
        record(rows[2], t, by_psi)


@compiled
def _flux_or(
    mesh: Triangles, t: int, potentials: Lifted | None, otherwise: tuple[Three, Three]
) -> tuple[Three, Three]:
    if potentials is None:
        return otherwise
    return _flux(mesh, t, corners_of(mesh.corners, t), corners_of(mesh.edges, t), potentials)


@compiled
def add_density(mesh: Triangles, first: Lifted, second: Lifted | None, out: Floats) -> None:
    """12 k(x₀, x₁) on edges. With one level, x₁ is x₀."""
    for t in range(len(mesh.corners)):
        edges = corners_of(mesh.edges, t)
        early = _flux(mesh, t, corners_of(mesh.corners, t), edges, first)
        late = _flux_or(mesh, t, second, early)
        k = plus(product(early[0], late[0]), product(early[1], late[1]))
        add(out, edges, quotient(k, row(mesh.tau, t)))


@compiled
def add_fall(ends: Indices, first: Floats, second: Floats, rows: Field) -> None:
    """Turn 12 k on edges into the rows of A Φ, between two results of `find_roots`."""
    on_cells, k = rows
    for e in range(len(ends)):
        fall = k[e] / (12 * (first[1, e] + second[1, e]) * first[2, e] * second[2, e])
        k[e], half = fall * (first[2, e] + second[2, e]), 0.5 * fall * (first[0, e] + second[0, e])
        on_cells[ends[e, 0]] += half
        on_cells[ends[e, 1]] += half


@inlined
def _omega(q: Three, prime: Three) -> tuple[float, Three, Three]:
    """ω(k, k + 1), ω(k, k′) and ω(k′, (k + 1)′)."""
    s, t = q[0] + q[1] + q[2], prime[0] + prime[1] + prime[2]
    a, b = s / 6 + 4 / 15 * t, 2 / 15 * s
    beside = plus((a, a, a), _minus(scaled(1 / 6, q), scaled(2 / 15, facing_corner(prime))))
    sides = plus(
        (b, b, b), _minus(scaled(8 / 45, facing_side(prime)), scaled(0.4, facing_corner(q)))
    )
    return (s + t) * (1 / 6), beside, sides


@inlined
def _add_jacobian(
    omega: tuple[float, Three, Three],
    a: Three,
    prime: Three,
    rows: Field,
    cells: Corners,
    edges: Corners,
) -> Three:
    """Return the corners' terms."""
    (mean, u, z), d = omega, along(a)
    opposite = product(_minus(facing_side(u), facing_corner(u)), facing_corner(prime))
    terms = _minus(
        scaled(mean, facing_corner(d)),
        plus(product(u, _minus(prime, facing_side(prime))), opposite),
    )
    from_corners = plus(product(u, facing_side(d)), facing_corner(product(u, d)))
    from_sides = _minus(facing_side(product(z, prime)), product(z, facing_corner(prime)))
    add(rows[0], cells, terms)
    add(rows[1], edges, plus(from_corners, from_sides))
    return terms


@compiled
def add_jacobians(
    mesh: Triangles, q: Field, psi: Field, chi: Field | None, lift: Floats | None, rows: Lifted
) -> None:
    """J(ψ), and J(χ) unless χ is None."""
    for t in range(len(mesh.corners)):
        cells, edges = corners_of(mesh.corners, t), corners_of(mesh.edges, t)
        omega, corners = (
            _omega(at(q[0], cells), at(q[1], edges)),
            lifted(at(psi[0], cells), lift, t),
        )
        record(rows[2], t, _add_jacobian(omega, corners, at(psi[1], edges), rows[0], cells, edges))
        if chi is not None:
            _add_jacobian(omega, at(chi[0], cells), at(chi[1], edges), rows[1], cells, edges)


@compiled_in_order
def add_fluxes(
    pairs: Sparse, psi: Floats, chi: Floats, phi: Floats, q: Floats, out: Floats
) -> None:
    """Dᵀ(w Δχ), Dᵀ(w q̂ Δχ) and Dᵀ(w (ΔΦ − q̂ Δψ)), as rows."""
    thickness, vorticity, divergence = out[0], out[1], out[2]
    for i in range(len(q)):
        psi_i, chi_i, phi_i, q_i = psi[i], chi[i], phi[i], 0.5 * q[i]
        masses = carried = forces = 0.0
        for k in _entries(pairs, i):
            w, j = pairs.values[k], pairs.columns[k]
            mean, mass = q_i + 0.5 * q[j], w * (chi[j] - chi_i)
            force = w * (phi[j] - phi_i - mean * (psi[j] - psi_i))
            thickness[j] += mass
            vorticity[j] += mean * mass
            divergence[j] += force
            masses, carried, forces = masses + mass, carried + mean * mass, forces + force
        thickness[i] -= masses
        vorticity[i] -= carried
        divergence[i] -= forces


@compiled_in_order
def add_carried(pairs: Sparse, chi: Floats, concentration: Floats, out: Floats) -> None:
    """Dᵀ(w ĉ Δχ)."""
    for i in range(len(chi)):
        chi_i, c_i, total = chi[i], concentration[i], 0.0
        for k in _entries(pairs, i):
            j = pairs.columns[k]
            carried = 0.5 * (c_i + concentration[j]) * pairs.values[k] * (chi[j] - chi_i)
            out[j] += carried
            total += carried
        out[i] -= total

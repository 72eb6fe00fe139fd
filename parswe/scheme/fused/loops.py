"""The scheme on triangles, in compiled loops.

Each counter-clockwise triangle (a, b, c) adds to its corners. Its sides are ab, bc and ca, w is
a side's part of its edge's weight, and r is a corner's share of the area. With
Jac = Δ_abψ Δ_bcχ − Δ_bcψ Δ_abχ, a side has the kinetic energy m k, where

    k = ½ [w (Δψ² + Δχ²) + r Jac]        r is that of the opposite corner

and m is 1/ĥ of the side in the paper's form, or 1/h̃ = Σ r/h of the triangle in the other.

``lift`` is what jumps add to ψ at each corner, and ``by_corner`` receives each corner's term of
the ψ or ζ equation, which the jumps' own equations sum. Both are None without jumps.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from parswe.scheme.fused.threes import (
    Corners,
    Three,
    add,
    along,
    at,
    between,
    corners_of,
    dot,
    facing_corner,
    facing_side,
    inflow,
    lifted,
    per_area,
    plus,
    product,
    quotient,
    record,
    row,
    scaled,
)
from parswe.support.arrays import Floats, Indices
from parswe.support.compiled import compiled, inlined

Lifted = tuple[Floats, Floats, Floats | None]
"""ψ, χ and the lift."""
Gradient = tuple[Floats, Floats, Floats | None, Floats, Floats]
"""Those, Φ and q."""
Rule = Callable[..., Any]
"""What tells one energy or bracket from another. It is inlined into a loop of that one's own."""


class Triangles(NamedTuple):
    corners: Indices
    weight: Floats
    kinetic_weight: Floats
    share: Floats
    inverse_area: Floats


@inlined
def _jacobian(x: Three, y: Three) -> float:
    return x[0] * y[1] - x[1] * y[0]


@inlined
def _edge_m(h: Three, r: Three) -> Three:
    return quotient((1.0, 1.0, 1.0), between(h))


@inlined
def _triangle_m(h: Three, r: Three) -> Three:
    mean = r[0] / h[0] + r[1] / h[1] + r[2] / h[2]
    return mean, mean, mean


@inlined
def _edge_fall(k: Three, h_0: Three, h_1: Three, r: Three) -> Three:
    """The fall of Σ m k with each corner's thickness, between two levels of it."""
    return facing_side(between(quotient(k, product(between(h_0), between(h_1)))))


@inlined
def _triangle_fall(k: Three, h_0: Three, h_1: Three, r: Three) -> Three:
    return scaled(k[0] + k[1] + k[2], quotient(r, product(h_0, h_1)))


@inlined
def _energy_mean(q: Three, q_side: Three, r: Three) -> float:
    """The q̄ of J. The brackets differ only in this mean."""
    return dot(r, facing_corner(q_side))


@inlined
def _nambu_mean(q: Three, q_side: Three, r: Three) -> float:
    return (q[0] + q[1] + q[2]) * (1 / 3)


@inlined
def _advection(mean: Rule, q: Three, r: Three, flux: Three, d_psi: Three) -> Three:
    """Dᵀ(q̂ flux) + ½ q̄ (ψ_c − ψ_b) at corner a."""
    q_side = between(q)
    q_mean = mean(q, q_side, r)
    return plus(inflow(product(q_side, flux)), scaled(0.5 * q_mean, facing_corner(d_psi)))


@inlined
def _coefficients(mean: Rule, mesh: Triangles, thickness: Floats, coefficients: Floats) -> None:
    """K in four numbers a triangle: w m on each side, and ½ Σ r m."""
    for t in range(len(mesh.corners)):
        r = row(mesh.share, t)
        m = mean(at(thickness, corners_of(mesh.corners, t)), r)
        record(coefficients, t, product(row(mesh.kinetic_weight, t), m))
        coefficients[t, 3] = 0.5 * dot(facing_side(r), m)


@compiled
def multiply(corners: Indices, coefficients: Floats, potentials: Lifted, rows: Lifted) -> None:
    """K (ψ, χ): the derivatives of Σ m k."""
    psi, chi, lift = potentials
    psi_rows, chi_rows, by_corner = rows
    psi_rows[:] = 0
    chi_rows[:] = 0
    for t in range(len(corners)):
        cells = corners_of(corners, t)
        d_psi, d_chi = along(lifted(at(psi, cells), lift, t)), along(at(chi, cells))
        weight, twist = row(coefficients, t), coefficients[t, 3]
        by_psi = plus(inflow(product(weight, d_psi)), scaled(-twist, facing_corner(d_chi)))
        by_chi = plus(inflow(product(weight, d_chi)), scaled(twist, facing_corner(d_psi)))
        add(psi_rows, cells, by_psi)
        add(chi_rows, cells, by_chi)
        record(by_corner, t, by_psi)


Level = tuple[Floats, Floats, Floats | None, Floats]
"""ψ, χ, the lift and the thickness at one time."""


@compiled
def _read_level(
    level: Level | None, cells: Corners, t: int, otherwise: tuple[Three, Three, Three]
) -> tuple[Three, Three, Three]:
    if level is None:
        return otherwise
    psi, chi, lift, thickness = level
    return along(lifted(at(psi, cells), lift, t)), along(at(chi, cells)), at(thickness, cells)


@inlined
def _potential(
    fall: Rule, mesh: Triangles, first: Level, second: Level | None, out: Floats
) -> None:
    """−k(x₀, x₁) Δm/Δh of each cell, over its area. With one level, x₁ is x₀."""
    out[:] = 0
    for t in range(len(mesh.corners)):
        cells, r = corners_of(mesh.corners, t), row(mesh.share, t)
        psi_0, chi_0, h_0 = early = _read_level(first, cells, t, (r, r, r))
        psi_1, chi_1, h_1 = _read_level(second, cells, t, early)
        squares = plus(product(psi_0, psi_1), product(chi_0, chi_1))
        jacobian = 0.5 * (_jacobian(psi_0, chi_1) + _jacobian(psi_1, chi_0))
        k = plus(product(row(mesh.kinetic_weight, t), squares), scaled(jacobian, facing_side(r)))
        add(out, cells, fall(scaled(0.5, k), h_0, h_1, r))
    per_area(out, mesh.inverse_area)


@inlined
def _tendencies(
    mean: Rule, mesh: Triangles, gradient: Gradient, out: Floats, by_corner: Any
) -> None:
    """A dh/dt = Dᵀ(w Δχ),  A dζ/dt = Dᵀ(w q̂ Δχ) + N(ψ),  A dγ/dt = Dᵀ(w (ΔΦ − q̂ Δψ)) + J(χ)."""
    psi, chi, lift, geopotential, potential_vorticity = gradient
    thickness, vorticity, divergence = out[0], out[1], out[2]
    out[:3] = 0
    for t in range(len(mesh.corners)):
        cells, w, r = corners_of(mesh.corners, t), row(mesh.weight, t), row(mesh.share, t)
        d_psi, d_chi = along(lifted(at(psi, cells), lift, t)), along(at(chi, cells))
        q = at(potential_vorticity, cells)
        flux = product(w, d_chi)
        advection = _advection(mean, q, r, flux, d_psi)
        q_side, d_phi = between(q), along(at(geopotential, cells))
        force = product(w, plus(d_phi, scaled(-1.0, product(q_side, d_psi))))
        turning = scaled(0.5 * _energy_mean(q, q_side, r), facing_corner(d_chi))
        add(thickness, cells, inflow(flux))
        add(vorticity, cells, advection)
        add(divergence, cells, plus(inflow(force), turning))
        record(by_corner, t, advection)
    for field in range(3):
        per_area(out[field], mesh.inverse_area)


@inlined
def _transport(
    mean: Rule, mesh: Triangles, potentials: Lifted, concentration: Floats, out: Floats
) -> None:
    """A d(h c)/dt = Dᵀ(w ĉ Δχ) + N(ψ), with c in the place of q."""
    psi, chi, lift = potentials
    out[:] = 0
    for t in range(len(mesh.corners)):
        cells, r = corners_of(mesh.corners, t), row(mesh.share, t)
        flux = product(row(mesh.weight, t), along(at(chi, cells)))
        d_psi = along(lifted(at(psi, cells), lift, t))
        add(out, cells, _advection(mean, at(concentration, cells), r, flux, d_psi))
    per_area(out, mesh.inverse_area)


@compiled
def edge_coefficients(mesh: Triangles, thickness: Floats, coefficients: Floats) -> None:
    _coefficients(_edge_m, mesh, thickness, coefficients)


@compiled
def edge_potential(mesh: Triangles, first: Level, second: Level | None, out: Floats) -> None:
    _potential(_edge_fall, mesh, first, second, out)


@compiled
def triangle_coefficients(mesh: Triangles, thickness: Floats, coefficients: Floats) -> None:
    _coefficients(_triangle_m, mesh, thickness, coefficients)


@compiled
def triangle_potential(mesh: Triangles, first: Level, second: Level | None, out: Floats) -> None:
    _potential(_triangle_fall, mesh, first, second, out)


@compiled
def energy_tendencies(mesh: Triangles, gradient: Gradient, out: Floats, by_corner: Any) -> None:
    _tendencies(_energy_mean, mesh, gradient, out, by_corner)


@compiled
def energy_transport(
    mesh: Triangles, potentials: Lifted, concentration: Floats, out: Floats
) -> None:
    _transport(_energy_mean, mesh, potentials, concentration, out)


@compiled
def nambu_tendencies(mesh: Triangles, gradient: Gradient, out: Floats, by_corner: Any) -> None:
    _tendencies(_nambu_mean, mesh, gradient, out, by_corner)


@compiled
def nambu_transport(
    mesh: Triangles, potentials: Lifted, concentration: Floats, out: Floats
) -> None:
    _transport(_nambu_mean, mesh, potentials, concentration, out)

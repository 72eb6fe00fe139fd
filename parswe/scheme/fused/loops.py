"""The scheme on triangles, in compiled loops.

Each counter-clockwise triangle (a, b, c) adds to its corners. Its sides are ab, bc and ca, w is
a side's part of its edge's weight, and r is a corner's share of the area. With
Jac = Δ_abψ Δ_bcχ − Δ_bcψ Δ_abχ, a side has the kinetic energy m k, where

    k = ½ [w (Δψ² + Δχ²) + r Jac]        r is that of the opposite corner

and m is 1/ĥ of the side in the paper's form, or 1/h̃ = Σ r/h of the triangle in the other.

``lift`` is what jumps add to ψ at each corner, and ``by_corner`` receives each corner's term of
the ψ or ζ equation, which the jumps' own equations sum. Both are None without jumps.

All loops are in one file because numba's cache notices a change only in a function's own.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from parswe.support.arrays import Floats, Indices
from parswe.support.compiled import compiled, inlined

Three = tuple[float, float, float]
Corners = tuple[int, int, int]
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
def _row(values: Floats, t: int) -> Three:
    return values[t, 0], values[t, 1], values[t, 2]


@inlined
def _corners(corners: Indices, t: int) -> Corners:
    return corners[t, 0], corners[t, 1], corners[t, 2]


@inlined
def _at(field: Floats, cells: Corners) -> Three:
    return field[cells[0]], field[cells[1]], field[cells[2]]


@inlined
def _add(field: Floats, cells: Corners, terms: Three) -> None:
    field[cells[0]] += terms[0]
    field[cells[1]] += terms[1]
    field[cells[2]] += terms[2]


@inlined
def _sum(x: Three, y: Three) -> Three:
    return x[0] + y[0], x[1] + y[1], x[2] + y[2]


@inlined
def _product(x: Three, y: Three) -> Three:
    return x[0] * y[0], x[1] * y[1], x[2] * y[2]


@inlined
def _scaled(factor: float, x: Three) -> Three:
    return factor * x[0], factor * x[1], factor * x[2]


@inlined
def _dot(x: Three, y: Three) -> float:
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2]


@inlined
def _along(x: Three) -> Three:
    """Δ, from corners to sides."""
    return x[1] - x[0], x[2] - x[1], x[0] - x[2]


@inlined
def _between(x: Three) -> Three:
    """The mean, from corners to sides."""
    return 0.5 * (x[0] + x[1]), 0.5 * (x[1] + x[2]), 0.5 * (x[2] + x[0])


@inlined
def _inflow(flux: Three) -> Three:
    """Dᵀ, from sides to corners."""
    return flux[2] - flux[0], flux[0] - flux[1], flux[1] - flux[2]


@inlined
def _facing_corner(sides: Three) -> Three:
    """At each corner, the value on the opposite side."""
    return sides[1], sides[2], sides[0]


@inlined
def _facing_side(corners: Three) -> Three:
    """On each side, the value at the opposite corner."""
    return corners[2], corners[0], corners[1]


@inlined
def _quotient(x: Three, y: Three) -> Three:
    return x[0] / y[0], x[1] / y[1], x[2] / y[2]


@inlined
def _jacobian(x: Three, y: Three) -> float:
    return x[0] * y[1] - x[1] * y[0]


@inlined
def _edge_m(h: Three, r: Three) -> Three:
    return _quotient((1.0, 1.0, 1.0), _between(h))


@inlined
def _triangle_m(h: Three, r: Three) -> Three:
    mean = r[0] / h[0] + r[1] / h[1] + r[2] / h[2]
    return mean, mean, mean


@inlined
def _edge_fall(k: Three, h_0: Three, h_1: Three, r: Three) -> Three:
    """The fall of Σ m k with each corner's thickness, between two levels of it."""
    return _facing_side(_between(_quotient(k, _product(_between(h_0), _between(h_1)))))


@inlined
def _triangle_fall(k: Three, h_0: Three, h_1: Three, r: Three) -> Three:
    return _scaled(k[0] + k[1] + k[2], _quotient(r, _product(h_0, h_1)))


@inlined
def _energy_mean(q: Three, q_side: Three, r: Three) -> float:
    """The q̄ of J. The brackets differ only in this mean."""
    return _dot(r, _facing_corner(q_side))


@inlined
def _nambu_mean(q: Three, q_side: Three, r: Three) -> float:
    return (q[0] + q[1] + q[2]) * (1 / 3)


@inlined
def _advection(mean: Rule, q: Three, r: Three, flux: Three, d_psi: Three) -> Three:
    """Dᵀ(q̂ flux) + ½ q̄ (ψ_c − ψ_b) at corner a."""
    q_side = _between(q)
    q_mean = mean(q, q_side, r)
    return _sum(_inflow(_product(q_side, flux)), _scaled(0.5 * q_mean, _facing_corner(d_psi)))


@compiled
def _lifted(psi: Three, lift: Floats | None, t: int) -> Three:
    if lift is None:
        return psi
    return _sum(psi, _row(lift, t))


@compiled
def _record(by_corner: Floats | None, t: int, terms: Three) -> None:
    if by_corner is not None:
        by_corner[t, 0], by_corner[t, 1], by_corner[t, 2] = terms


@compiled
def _per_area(field: Floats, inverse_area: Floats) -> None:
    for i in range(len(field)):
        field[i] *= inverse_area[i]


@inlined
def _coefficients(mean: Rule, mesh: Triangles, thickness: Floats, coefficients: Floats) -> None:
    """K in four numbers a triangle: w m on each side, and ½ Σ r m."""
    for t in range(len(mesh.corners)):
        r = _row(mesh.share, t)
        m = mean(_at(thickness, _corners(mesh.corners, t)), r)
        _record(coefficients, t, _product(_row(mesh.kinetic_weight, t), m))
        coefficients[t, 3] = 0.5 * _dot(_facing_side(r), m)


@compiled
def multiply(corners: Indices, coefficients: Floats, potentials: Lifted, rows: Lifted) -> None:
    """K (ψ, χ): the derivatives of Σ m k."""
    psi, chi, lift = potentials
    psi_rows, chi_rows, by_corner = rows
    psi_rows[:] = 0
    chi_rows[:] = 0
    for t in range(len(corners)):
        cells = _corners(corners, t)
        d_psi, d_chi = _along(_lifted(_at(psi, cells), lift, t)), _along(_at(chi, cells))
        weight, twist = _row(coefficients, t), coefficients[t, 3]
        by_psi = _sum(_inflow(_product(weight, d_psi)), _scaled(-twist, _facing_corner(d_chi)))
        by_chi = _sum(_inflow(_product(weight, d_chi)), _scaled(twist, _facing_corner(d_psi)))
        _add(psi_rows, cells, by_psi)
        _add(chi_rows, cells, by_chi)
        _record(by_corner, t, by_psi)


Level = tuple[Floats, Floats, Floats | None, Floats]
"""ψ, χ, the lift and the thickness at one time."""


@compiled
def _read_level(
    level: Level | None, cells: Corners, t: int, otherwise: tuple[Three, Three, Three]
) -> tuple[Three, Three, Three]:
    if level is None:
        return otherwise
    psi, chi, lift, thickness = level
    return _along(_lifted(_at(psi, cells), lift, t)), _along(_at(chi, cells)), _at(thickness, cells)


@inlined
def _potential(
    fall: Rule, mesh: Triangles, first: Level, second: Level | None, out: Floats
) -> None:
    """−k(x₀, x₁) Δm/Δh of each cell, over its area. With one level, x₁ is x₀."""
    out[:] = 0
    for t in range(len(mesh.corners)):
        cells, r = _corners(mesh.corners, t), _row(mesh.share, t)
        psi_0, chi_0, h_0 = early = _read_level(first, cells, t, (r, r, r))
        psi_1, chi_1, h_1 = _read_level(second, cells, t, early)
        squares = _sum(_product(psi_0, psi_1), _product(chi_0, chi_1))
        jacobian = 0.5 * (_jacobian(psi_0, chi_1) + _jacobian(psi_1, chi_0))
        k = _sum(
            _product(_row(mesh.kinetic_weight, t), squares), _scaled(jacobian, _facing_side(r))
        )
        _add(out, cells, fall(_scaled(0.5, k), h_0, h_1, r))
    _per_area(out, mesh.inverse_area)


@inlined
def _tendencies(
    mean: Rule, mesh: Triangles, gradient: Gradient, out: Floats, by_corner: Any
) -> None:
    """A dh/dt = Dᵀ(w Δχ),  A dζ/dt = Dᵀ(w q̂ Δχ) + N(ψ),  A dγ/dt = Dᵀ(w (ΔΦ − q̂ Δψ)) + J(χ)."""
    psi, chi, lift, geopotential, potential_vorticity = gradient
    thickness, vorticity, divergence = out[0], out[1], out[2]
    out[:3] = 0
    for t in range(len(mesh.corners)):
        cells, w, r = _corners(mesh.corners, t), _row(mesh.weight, t), _row(mesh.share, t)
        d_psi, d_chi = _along(_lifted(_at(psi, cells), lift, t)), _along(_at(chi, cells))
        q = _at(potential_vorticity, cells)
        flux = _product(w, d_chi)
        advection = _advection(mean, q, r, flux, d_psi)
        q_side, d_phi = _between(q), _along(_at(geopotential, cells))
        force = _product(w, _sum(d_phi, _scaled(-1.0, _product(q_side, d_psi))))
        turning = _scaled(0.5 * _energy_mean(q, q_side, r), _facing_corner(d_chi))
        _add(thickness, cells, _inflow(flux))
        _add(vorticity, cells, advection)
        _add(divergence, cells, _sum(_inflow(force), turning))
        _record(by_corner, t, advection)
    for row in range(3):
        _per_area(out[row], mesh.inverse_area)


@inlined
def _transport(
    mean: Rule, mesh: Triangles, potentials: Lifted, concentration: Floats, out: Floats
) -> None:
    """A d(h c)/dt = Dᵀ(w ĉ Δχ) + N(ψ), with c in the place of q."""
    psi, chi, lift = potentials
    out[:] = 0
    for t in range(len(mesh.corners)):
        cells, r = _corners(mesh.corners, t), _row(mesh.share, t)
        flux = _product(_row(mesh.weight, t), _along(_at(chi, cells)))
        d_psi = _along(_lifted(_at(psi, cells), lift, t))
        _add(out, cells, _advection(mean, _at(concentration, cells), r, flux, d_psi))
    _per_area(out, mesh.inverse_area)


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

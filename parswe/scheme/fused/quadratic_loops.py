"""The quadratic scheme in compiled loops: ../quadratic/ has the formulas.

The potentials are one complex field, χ + iψ, and so are their rows. ``lift`` and ``by_corner`` are
as in loops.py. Inside a loop, 0, 1 and 2 count a triangle's corners, and the sides that leave them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from parswe.scheme.fused.lanes import minus, plus, times
from parswe.solvers.sweeps import Rows
from parswe.support.arrays import Floats, Indices
from parswe.support.compiled import compiled, compiled_in_order, inlined

Three = tuple[Any, Any, Any]
Field = tuple[Floats, Floats, Floats | None]
"""a on the wide halo's cells, a′ on edges, and the lift; or their rows, and ``by_corner``."""


class Triangles(NamedTuple):
    corners: Indices
    edges: Indices
    sigma: Floats
    tau: Floats


@compiled_in_order
def find_primes(midpoints: Rows, field: Floats, out: Floats) -> None:
    """S times a complex field."""
    starts, columns, values, group = midpoints
    k = np.uint64(0)
    for e in range(len(out)):
        total = 0j
        while k < starts[e + 1]:
            for _ in range(len(group)):
                total = plus(total, times(values[k], field[columns[k]]))
                k += np.uint64(1)
        out[e] = total


@compiled_in_order
def fold_primes(midpoints: Rows, on_edges: Floats, out: Floats) -> None:
    """Add Sᵀ times complex rows, and clear those."""
    starts, columns, values, group = midpoints
    k = np.uint64(0)
    for e in range(len(on_edges)):
        row, on_edges[e] = on_edges[e], 0
        while k < starts[e + 1]:
            for _ in range(len(group)):
                i = columns[k]
                out[i] = plus(out[i], times(values[k], row))
                k += np.uint64(1)


@inlined
def _row(values: Any, t: int) -> Three:
    return values[t, 0], values[t, 1], values[t, 2]


@inlined
def _at(field: Floats, places: Three) -> Three:
    return field[places[0]], field[places[1]], field[places[2]]


@inlined
def _add(field: Floats, places: Three, a: Any, b: Any, c: Any) -> None:
    field[places[0]] = plus(field[places[0]], a)
    field[places[1]] = plus(field[places[1]], b)
    field[places[2]] = plus(field[places[2]], c)


@compiled
def _differences(a: Three, lift: Floats | None, t: int) -> Three:
    """X, on each side."""
    if lift is not None:
        a = a[0] + 1j * lift[t, 0], a[1] + 1j * lift[t, 1], a[2] + 1j * lift[t, 2]
    return minus(a[1], a[0]), minus(a[2], a[1]), minus(a[0], a[2])


@compiled
def _record(by_corner: Floats | None, t: int, a: Any, b: Any, c: Any) -> None:
    if by_corner is not None:
        by_corner[t, 0], by_corner[t, 1], by_corner[t, 2] = a.imag, b.imag, c.imag


@compiled
def _others_less_own(a: Three) -> Three:
    """Twice that: what the sides' a′ add to τ Y. It is its own transpose."""
    x, y, z = times(2.0, a[0]), times(2.0, a[1]), times(2.0, a[2])
    return minus(plus(y, z), x), minus(plus(z, x), y), minus(plus(x, y), z)


@compiled
def _side_flux(x: Any, x_next: Any, bubbles: Any, sigma: float, tau: float) -> Any:
    """τ (X + iY). The facing corner is X/2 + X_next above the side's mean."""
    y = plus(plus(x_next, bubbles), times(0.5 - sigma, x))
    return plus(times(tau, x), complex(-y.imag, y.real))


@compiled
def _fluxes(x: Three, primes: Three, sigma: Three, tau: Three) -> Three:
    bubbles = _others_less_own(primes)
    return (
        _side_flux(x[0], x[1], bubbles[0], sigma[0], tau[0]),
        _side_flux(x[1], x[2], bubbles[1], sigma[1], tau[1]),
        _side_flux(x[2], x[0], bubbles[2], sigma[2], tau[2]),
    )


@compiled
def _side_rows(flux: Any, weight: float, sigma: float, tau: float) -> tuple[Any, Any]:
    """The transpose of `_side_flux`: the rows of X, and those of X_next and the bubbles."""
    flux = times(weight, flux)
    y = complex(flux.imag, -flux.real)
    return plus(times(tau, flux), times(0.5 - sigma, y)), y


@compiled_in_order
def multiply(mesh: Triangles, weights: Floats, potentials: Field, rows: Field) -> None:
    (cells, primes, lift), (on_cells, on_edges, by_corner) = potentials, rows
    for t in range(len(weights)):
        corners, edges = _row(mesh.corners, t), _row(mesh.edges, t)
        sigma, tau, weight = _row(mesh.sigma, t), _row(mesh.tau, t), _row(weights, t)
        flux = _fluxes(_differences(_at(cells, corners), lift, t), _at(primes, edges), sigma, tau)
        x_0, y_0 = _side_rows(flux[0], weight[0], sigma[0], tau[0])
        x_1, y_1 = _side_rows(flux[1], weight[1], sigma[1], tau[1])
        x_2, y_2 = _side_rows(flux[2], weight[2], sigma[2], tau[2])
        x_0, x_1, x_2 = plus(x_0, y_2), plus(x_1, y_0), plus(x_2, y_1)
        a, b, c = minus(x_2, x_0), minus(x_0, x_1), minus(x_1, x_2)
        _add(on_cells, corners, a, b, c)
        _record(by_corner, t, a, b, c)
        a, b, c = _others_less_own((y_0, y_1, y_2))
        _add(on_edges, edges, a, b, c)


@compiled
def find_roots(ends: Indices, thickness: Floats, out: Floats) -> None:
    """From h′ in the last of three rows, write ĥ, ρ and h_e."""
    mean, root, middle = out[0], out[1], out[2]
    for e in range(len(ends)):
        mean[e] = 0.5 * (thickness[ends[e, 0]] + thickness[ends[e, 1]])
    for e in range(len(ends)):
        root[e] = math.sqrt(mean[e] * mean[e] + middle[e] * middle[e])
        middle[e] += root[e]


@compiled
def coefficients(mesh: Triangles, middle: Floats, weights: Floats) -> None:
    """1/(6 τ h_e)."""
    edges, tau, out = mesh.edges.ravel(), mesh.tau.ravel(), weights.ravel()
    for side in range(len(out)):
        out[side] = (1 / 6) / (tau[side] * middle[edges[side]])


@compiled_in_order
def add_density(mesh: Triangles, first: Field, second: Field | None, out: Floats) -> None:
    """12 k(x₀, x₁) on edges. With one level, x₁ is x₀."""
    cells, primes, lift = first
    for t in range(len(mesh.corners)):
        corners, edges = _row(mesh.corners, t), _row(mesh.edges, t)
        sigma, tau = _row(mesh.sigma, t), _row(mesh.tau, t)
        x = _differences(_at(cells, corners), lift, t)
        early = late = _fluxes(x, _at(primes, edges), sigma, tau)
        if second is not None:
            x = _differences(_at(second[0], corners), second[2], t)
            late = _fluxes(x, _at(second[1], edges), sigma, tau)
        for s in range(3):
            out[edges[s]] += (early[s].real * late[s].real + early[s].imag * late[s].imag) / tau[s]


@compiled_in_order
def add_fall(
    ends: Indices, midpoints: Rows, k: Floats, roots: tuple[Floats, Floats], out: Floats
) -> None:
    """From 12 k on edges to A Φ, between two results of `find_roots`."""
    (starts, columns, values, group), (first, second) = midpoints, roots
    n = np.uint64(0)
    for e in range(len(ends)):
        fall = k[e] / (12 * (first[1, e] + second[1, e]) * first[2, e] * second[2, e])
        prime, half = fall * (first[2, e] + second[2, e]), 0.5 * fall * (first[0, e] + second[0, e])
        out[ends[e, 0]] += half
        out[ends[e, 1]] += half
        while n < starts[e + 1]:
            for _ in range(len(group)):
                out[columns[n]] += values[n] * prime
                n += np.uint64(1)


@compiled
def _turned(a: Three) -> Three:
    return a[1], a[2], a[0]


@compiled
def _jacobian_at(mean: float, u: Three, z: Three, x: Three, prime: Three) -> tuple[Any, Any]:
    """J at corner 0 and at side 0. u is ω(k, k′), and z is ω(k′, (k + 1)′)."""
    corner = plus(times(u[0], minus(prime[2], prime[0])), times(u[1] - u[2], prime[1]))
    side = minus(times(z[2], prime[2]), times(z[0], prime[1]))
    return plus(times(mean, x[1]), corner), plus(plus(times(u[0], x[2]), times(u[1], x[1])), side)


@compiled_in_order
def add_jacobians(
    mesh: Triangles, q: Floats, q_prime: Floats, potentials: Field, rows: Field
) -> None:
    """J(χ + iψ)."""
    (cells, primes, lift), (on_cells, on_edges, by_corner) = potentials, rows
    for t in range(len(mesh.corners)):
        corners, edges = _row(mesh.corners, t), _row(mesh.edges, t)
        (q_0, q_1, q_2), (p_0, p_1, p_2) = _at(q, corners), _at(q_prime, edges)
        s, p = q_0 + q_1 + q_2, p_0 + p_1 + p_2
        mean, a, b = (s + p) * (1 / 6), s * (1 / 6) + 4 / 15 * p, 2 / 15 * s
        u = (
            a + 1 / 6 * q_0 - 2 / 15 * p_1,
            a + 1 / 6 * q_1 - 2 / 15 * p_2,
            a + 1 / 6 * q_2 - 2 / 15 * p_0,
        )
        z = b - 0.4 * q_1 + 8 / 45 * p_2, b - 0.4 * q_2 + 8 / 45 * p_0, b - 0.4 * q_0 + 8 / 45 * p_1
        x, prime = _differences(_at(cells, corners), lift, t), _at(primes, edges)
        corner_0, side_0 = _jacobian_at(mean, u, z, x, prime)
        u, z, x, prime = _turned(u), _turned(z), _turned(x), _turned(prime)
        corner_1, side_1 = _jacobian_at(mean, u, z, x, prime)
        corner_2, side_2 = _jacobian_at(mean, _turned(u), _turned(z), _turned(x), _turned(prime))
        _add(on_cells, corners, corner_0, corner_1, corner_2)
        _add(on_edges, edges, side_0, side_1, side_2)
        _record(by_corner, t, corner_0, corner_1, corner_2)


@compiled_in_order
def add_fluxes(
    pairs: tuple[Indices, Indices, Floats],
    z: Floats,
    others: Floats,
    plain: Floats,
    carried: Floats,
) -> None:
    """Add Dᵀ(w Δχ) + i Dᵀ(w ΔΦ) to ``plain``, and i Dᵀ(w q̂ Δz) to ``carried``.

    z is χ + iψ, and ``others`` q + iΦ.
    """
    starts, columns, values = pairs
    for i in range(len(z)):
        z_i, own, plains, carrieds = z[i], others[i], 0j, 0j
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            w, j = values[k], columns[k]
            step, other = minus(z[j], z_i), others[j]
            flux = times(w, complex(step.real, other.imag - own.imag))
            load = times(0.5 * w * (own.real + other.real), complex(-step.imag, step.real))
            plain[j], carried[j] = plus(plain[j], flux), plus(carried[j], load)
            plains, carrieds = plus(plains, flux), plus(carrieds, load)
        plain[i], carried[i] = minus(plain[i], plains), minus(carried[i], carrieds)

"""Flows that only an island's circulation or a period's jump can carry."""

import numpy as np
import pytest

from parswe.cases.case import Case, Fields
from parswe.config import load_config
from parswe.model import Model
from tests.domains import domain_mesh, rough_model

DEPTH, SPEED, F = 100.0, 0.5, 1e-4


class Uniform(Case):
    balanced: bool = False

    def initial(self, domain):
        slope = -F * SPEED / domain.planet.gravity if self.balanced else 0
        return Fields(DEPTH + slope * (domain.y - domain.middle[1]), u=SPEED, v=0.0)


class Circling(Case):
    """Flow without vorticity round the origin, at SPEED where the radius is 250 km."""

    def initial(self, domain):
        radius, strength = np.hypot(domain.x, domain.y), SPEED * 2.5e5
        rise = F * strength * np.log(radius / 2.5e5) - strength**2 / (2 * radius**2)
        u, v = strength * np.array([-domain.y, domain.x]) / radius**2
        return Fields(DEPTH + rise / domain.planet.gravity, 0.0, 0.0, u, v)


class Spinning(Case):
    def initial(self, domain):
        return Fields(DEPTH, vorticity=1e-5 * np.sin(2e-6 * np.pi * domain.y), divergence=0.0)


@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
def test_a_uniform_flow_on_a_periodic_plane_turns_at_the_rate_f(engine, lattice):
    mesh = {
        "kind": "rectangle",
        "cells_x": 8,
        "length_y": 7e5,
        "periodic": "both",
        "lattice": lattice,
    }
    tables = {"mesh": mesh, "case": Uniform(), "time": {"dt": 200}, "solver": {"rtol": 1e-12}}
    with Model(load_config(tables), engine) as model:
        model.advance(2 / F)
        velocity = model.field("u") + 1j * model.field("v")
    assert np.abs(velocity - SPEED * np.exp(-2j)).max() < 1e-8


@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
def test_steady_flow_along_a_channel_keeps_its_transport(engine, lattice):
    mesh = {"kind": "rectangle", "cells_x": 12, "periodic": "x", "lattice": lattice}
    with Model(load_config({"mesh": mesh, "case": Uniform(balanced=True)}), engine) as model:
        for time in (0, 86400, 5 * 86400):
            model.advance(time)
            psi, y = model.field("streamfunction"), model.mesh.points[:, 1]
            transport = psi[y.argmin()] - psi[y.argmax()]
            assert transport == pytest.approx(SPEED * DEPTH * 1e6, rel=1e-4)


def test_steady_flow_round_an_annulus_keeps_its_transport(engine):
    radii = np.linspace(2.5e5, 5e5, 10001)
    middles, strength = (radii[1:] + radii[:-1]) / 2, SPEED * 2.5e5
    rise = F * strength * np.log(middles / 2.5e5) - strength**2 / (2 * middles**2)
    exact = np.sum((DEPTH + rise / 9.80616) * strength / middles * np.diff(radii))
    tables = {"mesh": {"kind": "annulus", "spacing": 2.5e4}, "case": Circling()}
    with Model(load_config(tables), engine) as model:
        radius, transports = np.linalg.norm(model.mesh.points, axis=1), []
        for time in (0, 86400, 3 * 86400):
            model.advance(time)
            psi = model.field("streamfunction")
            transports.append(psi[radius.argmax()] - psi[radius.argmin()])
    assert transports == pytest.approx([exact] * 3, rel=3e-3)
    assert np.ptp(transports) < 3e-4 * exact


@pytest.mark.parametrize("domain", ["annulus", "channel", "torus", "torus with an island"])
def test_without_a_velocity_the_coasts_and_jumps_start_at_zero(engine, domain):
    with rough_model(engine, domain, Spinning()) as model:
        shared = model.flow.unknowns[model.elliptic.unknowns.shared]
        assert len(shared)
        assert np.abs(shared).max() < 1e-10 * np.abs(model.flow.unknowns).max()


def test_a_coast_that_winds_round_one_period_leaves_one_jump(engine):
    assert domain_mesh("beaded torus").topology.jump_count == 1
    with rough_model(engine, "beaded torus", Uniform()) as model:
        assert np.median(model.field("u")) == pytest.approx(SPEED, rel=0.05)

"""A case's fields at any place, and their derivatives by central differences."""

from types import SimpleNamespace

import numpy as np

from parswe.config import load_config
from parswe.inputs.domain import Domain
from parswe.mesh.surface import Surface


class Probe:
    """Scattered places in the case's own domain, with no mesh to limit the accuracy."""

    def __init__(self, *layers):
        config = load_config(*layers)
        self.case, self.planet = config.case, config.planet
        x, y = np.random.default_rng(1).uniform(0, 1, (2, 400))
        if config.mesh.kind == "icosahedral":
            self.surface, self.lengths = Surface(self.planet.radius), np.ones(2)
            self.x, self.y, self.step = np.pi * (2 * x - 1), 3 * (y - 0.5), 1e-5
        else:
            self.lengths = np.array([config.mesh.length_x, config.mesh.length_y])
            self.surface = Surface(period=tuple(self.lengths * config.mesh.wraps))
            self.x, self.y, self.step = x * self.lengths[0], y * self.lengths[1], 150.0

    def domain(self, x, y):
        points = np.stack([x, y, 0 * x], axis=1)
        if self.surface.is_sphere:
            unit = [np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)]
            points = self.planet.radius * np.stack(unit, axis=1)
        subdomain = SimpleNamespace(
            mesh=SimpleNamespace(points=points, surface=self.surface),
            bounds=np.array([[0, 0, 0], [*self.lengths, 0]]),
        )
        return Domain(subdomain, self.planet, None)

    def fields(self, x, y, time=0.0):
        domain = self.domain(x, y)
        solution = getattr(self.case, "at", self.case.exact)
        fields = solution(domain, time) if time else self.case.initial(domain)
        if fields.coriolis is None:
            fields = fields._replace(coriolis=domain.coriolis)
        given = {name: each + 0 * x for name, each in fields._asdict().items() if each is not None}
        return SimpleNamespace(**given)

    def _across(self, y):
        return np.cos(y) if self.surface.is_sphere else 1.0

    def gradient(self, scalar, x, y):
        e, a = self.step, self.surface.radius or 1.0
        east = (scalar(x + e, y) - scalar(x - e, y)) / self._across(y)
        return np.array([east, scalar(x, y + e) - scalar(x, y - e)]) / (2 * e * a)

    def divergence(self, vector, x, y):
        along = self.gradient(lambda x, y: vector(x, y)[0], x, y)[0]
        up = self.gradient(lambda x, y: vector(x, y)[1] * self._across(y), x, y)[1]
        return along + up / self._across(y)

    def curl(self, vector, x, y):
        return self.divergence(lambda x, y: vector(x, y)[::-1] * [[1], [-1]], x, y)

    def velocity(self, x, y, time=0.0):
        fields = self.fields(x, y, time)
        return np.array([fields.u, fields.v])

    def coriolis_force(self, x, y, time=0.0):
        at = self.fields(x, y, time)
        return (at.coriolis + at.vorticity) * np.array([at.v, -at.u])

    def acceleration(self, x, y, time=0.0):
        """∂u/∂t by the nonlinear equations."""

        def bernoulli(x, y):
            at = self.fields(x, y, time)
            return self.planet.gravity * (at.thickness + at.topography) + (at.u**2 + at.v**2) / 2

        return self.coriolis_force(x, y, time) - self.gradient(bernoulli, x, y)

"""The surface that a mesh lies on: a sphere, or a plane that may be periodic."""

from dataclasses import dataclass

import numpy as np

from parswe.support.arrays import Floats, dot


@dataclass(frozen=True)
class Surface:
    """A sphere of the given radius, or else a plane. A period of 0 means none."""

    radius: float | None = None
    period: tuple[float, float] = (0.0, 0.0)

    @property
    def is_sphere(self) -> bool:
        return self.radius is not None

    @property
    def is_periodic(self) -> bool:
        return any(self.period)

    def displacement(self, start: Floats, end: Floats) -> Floats:
        """The straight vector from ``start`` to the nearest image of ``end``."""
        step = end - start
        for axis, period in enumerate(self.period):
            if period:
                step[..., axis] -= period * np.round(step[..., axis] / period)
        return step

    def wrap(self, points: Floats) -> Floats:
        """The images of a list of points that lie between 0 and each period."""
        points = points.copy()
        for axis, period in enumerate(self.period):
            if period:
                # The remainder of a tiny negative number rounds up to the period itself.
                points[:, axis] = points[:, axis] % period % period
        return points

    def distance(self, start: Floats, end: Floats) -> Floats:
        """The distance along the surface."""
        chord = np.linalg.norm(self.displacement(start, end), axis=-1)
        if self.radius is None:
            return chord
        return 2 * self.radius * np.arcsin(np.minimum(chord / (2 * self.radius), 1))

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        """Longitude in (−π, π] and latitude on a sphere; x and y on a plane."""
        # On strided arrays, the last bit of NumPy's arctan2 depends on where they lie in memory.
        x, y, z = np.moveaxis(points, -1, 0).copy()
        if self.radius is None:
            return x, y
        return np.arctan2(y + 0.0, x), np.arctan2(z, np.hypot(x, y))

    def points_at(self, first: Floats, second: Floats) -> Floats:
        """The points at longitudes and latitudes in degrees, or at x and y."""
        first, second = np.broadcast_arrays(first, second)
        if self.radius is None:
            return np.stack([first, second, np.zeros(first.shape)], -1)
        longitude, latitude = np.radians(first), np.radians(second)
        across = np.cos(latitude)
        direction = [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
        return self.radius * np.stack(direction, -1)

    def axes(self, points: Floats) -> tuple[Floats, Floats]:
        """Unit vectors east and north on a sphere; along x and y on a plane."""
        if self.radius is None:
            east, north = np.zeros((2, *points.shape))
            east[..., 0] = north[..., 1] = 1
            return east, north
        longitude, _ = self.coordinates(points)
        east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)], -1)
        return east, np.cross(self.up(points), east)

    def bearing(self, points: Floats, steps: Floats) -> Floats:
        """The angle of each step at its point, counter-clockwise from east or from x."""
        east, north = (dot(steps, axis) for axis in self.axes(points))
        return np.arctan2(north, east)

    def up(self, points: Floats) -> Floats:
        """The unit normal."""
        if self.radius is None:
            return np.broadcast_to(np.array([0.0, 0.0, 1.0]), points.shape)
        return points / np.linalg.norm(points, axis=-1, keepdims=True)

    def project(self, points: Floats) -> Floats:
        """Points put back on a sphere; those of a plane as they are."""
        return points if self.radius is None else self.radius * self.up(points)

    def describe(self, point: Floats, extent: float = np.inf) -> str:
        """A place, in words for a message. A small domain's ``extent`` adds decimals."""
        first, second = self.coordinates(point)
        if self.radius is None:
            return f"x = {first:.6g} m, y = {second:.6g} m"
        form = ".4f" if extent < 0.05 * self.radius else ".2f"
        return f"longitude {np.degrees(first):{form}}, latitude {np.degrees(second):{form}}"

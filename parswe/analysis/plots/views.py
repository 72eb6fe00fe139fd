"""Projections: which cell each pixel of a map shows, and the frame round them."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from parswe.errors import InputError
from parswe.mesh.sampling import Extent, Sampler
from parswe.support.arrays import Floats, Indices

LAND, SPACE = -1, -2
_LINES = {"color": "0.2", "linewidth": 0.4, "alpha": 0.45}
_ROUND_ANGLES = [1, 1.5, 3, 6, 10]


class Viewpoint(NamedTuple):
    """How the user wants to look; None leaves the choice to the mesh."""

    view: str | None = None
    """ "flat", "globe", "north" or "south"."""
    centre: tuple[float, float] | None = None
    """The longitude and latitude in the middle of a globe."""
    region: tuple[float, ...] | None = None
    """The west, east, south and north limits of a flat map."""


class Rectangular:
    """Longitude and latitude, or x and y, along the axes."""

    def __init__(self, sampler: Sampler, region: tuple[float, ...] | None) -> None:
        self._sampler, self._is_sphere = sampler, sampler.mesh.surface.is_sphere
        self._region = west, east, south, north = self._checked(region or sampler.extent)
        self._unit = 1e3 if not self._is_sphere and max(east - west, north - south) > 5e3 else 1.0
        shape = (north - south) / (east - west)
        if self._is_sphere:
            shape /= math.cos(math.radians(south + north) / 2) if east - west < 360 else 1
        self.shape = min(max(shape, 0.15), 2.5)
        """Height over width. A long, thin domain is stretched to be seen."""
        self.limits = Extent(*(limit / self._unit for limit in self._region))

    def _checked(self, region: tuple[float, ...]) -> Extent:
        west, east, south, north = region
        if self._is_sphere and east < west:
            east += 360
        fits = not self._is_sphere or (east - west <= 360 and south >= -90 and north <= 90)
        if not (np.isfinite(region).all() and west < east and south < north and fits):
            units = "degrees" if self._is_sphere else "metres"
            raise InputError(f"--region takes the west, east, south and north limits, in {units}.")
        return Extent(west, east, south, north)

    def cells(self, columns: int, rows: int) -> Indices:
        west, east, south, north = self._region
        across, up = _middles(west, east, columns), _middles(south, north, rows)
        return self._sampler.cells_at(self._sampler.mesh.surface.points_at(across, up[:, None]))

    def trace(self, pieces: Floats) -> Floats:
        """(2, pieces, 2). Straight pieces on the map, once for each period that it shows."""
        surface = self._sampler.mesh.surface
        places, periods = np.array(surface.coordinates(pieces)), surface.period
        if self._is_sphere:
            places, periods = np.degrees(places), (360.0, 0.0)
            turn = (places[0, :, 1] - places[0, :, 0] + 180) % 360 - 180
            places[0, :, 1] = places[0, :, 0] + turn
            # A piece that ends on a pole has no longitude there.
            places = places[:, np.abs(places[1]).max(axis=1) < 90 - 1e-6]
        if not places.size:
            return places
        shifts = map(_shifts, places, (self._region[:2], self._region[2:]), periods)
        images = [places + np.reshape(shift, (2, 1, 1)) for shift in itertools.product(*shifts)]
        return np.concatenate([places[:, :0], *images], axis=1) / self._unit

    def decorate(self, axes: Axes) -> None:
        if not self._is_sphere:
            unit = "km" if self._unit > 1 else "m"
            axes.set(xlabel=f"x, {unit}", ylabel=f"y, {unit}")
            return
        for axis, write in ((axes.xaxis, _longitude), (axes.yaxis, _latitude)):
            axis.set_major_locator(MaxNLocator(7, steps=_ROUND_ANGLES))
            axis.set_major_formatter(write)


class Azimuthal:
    """A disk round a point: orthographic as a globe, and equidistant round a pole."""

    shape = 1.0
    limits = Extent(-1.0, 1.0, -1.0, 1.0)

    def __init__(self, sampler: Sampler, centre: tuple[float, float], rim: float | None) -> None:
        """``rim`` is the angle in degrees from a pole to the edge; None gives a globe."""
        self._sampler, self._centre, self._rim = sampler, centre, rim
        longitude, latitude = centre
        around = np.array([[longitude + 90, longitude, longitude], [0, latitude + 90, latitude]])
        self._frame = self._directions(*around)

    def _directions(self, longitude: Floats, latitude: Floats) -> Floats:
        surface = self._sampler.mesh.surface
        return surface.up(surface.points_at(longitude, latitude))

    def cells(self, columns: int, rows: int) -> Indices:
        x, y = np.meshgrid(_middles(-1, 1, columns), _middles(-1, 1, rows))
        inside = np.hypot(x, y) < 1
        out, bearing = np.hypot(x, y)[inside], np.arctan2(y, x)[inside]
        angle = np.arcsin(out) if self._rim is None else out * math.radians(self._rim)
        local = [np.sin(angle) * np.cos(bearing), np.sin(angle) * np.sin(bearing), np.cos(angle)]
        points = self._sampler.mesh.surface.radius * np.stack(local, -1) @ self._frame
        cells = np.full(x.shape, SPACE, np.int32)
        cells[inside] = self._sampler.cells_at(points)
        return cells

    def project(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        """Places on the disk; NaN where they are out of sight."""
        x, y, z = np.moveaxis(self._directions(longitude, latitude) @ self._frame.T, -1, 0)
        angle, bearing = np.arccos(np.clip(z, -1, 1)), np.arctan2(y, x)
        out = np.sin(angle) if self._rim is None else angle / math.radians(self._rim)
        out = np.where(angle <= math.radians(self._rim or 90) + 1e-9, out, np.nan)
        return out * np.cos(bearing), out * np.sin(bearing)

    def trace(self, pieces: Floats) -> Floats:
        """(2, pieces, 2). Straight pieces on the disk."""
        return np.array(self.project(*np.degrees(self._sampler.mesh.surface.coordinates(pieces))))

    def decorate(self, axes: Axes) -> None:
        axes.set_axis_off()
        axes.add_patch(Circle((0, 0), 1, fill=False, linewidth=0.8, clip_on=False))
        meridians, parallels = np.arange(-180.0, 180, 30), np.arange(-60.0, 61, 30)
        if self._rim is not None:
            pole = self._centre[1]
            away = np.asarray(MaxNLocator(4, steps=_ROUND_ANGLES).tick_values(0, self._rim))
            parallels = pole - np.sign(pole) * away[(away > 0) & (away < 0.95 * self._rim)]
            self._label(axes, meridians, parallels, pole - np.sign(pole) * self._rim)
        along = np.linspace(-1, 1, 721)[:, None]
        axes.plot(*self.project(meridians, 90 * along), **_LINES)  # type: ignore[arg-type]
        axes.plot(*self.project(180 * along, parallels), **_LINES)  # type: ignore[arg-type]

    def _label(self, axes: Axes, meridians: Floats, parallels: Floats, edge: float) -> None:
        for meridian, x, y in zip(meridians, *self.project(meridians, np.array(edge)), strict=True):
            axes.text(1.1 * x, 1.05 * y, _longitude(meridian), ha="center", va="center", size=8)
        beside = np.array(self._centre[0] + 15)
        backing = {"color": "white", "alpha": 0.6, "pad": 1, "linewidth": 0}
        for parallel, x, y in zip(parallels, *self.project(beside, parallels), strict=True):
            axes.text(x, y, _latitude(parallel), ha="center", va="center", size=7, bbox=backing)


def choose_projection(sampler: Sampler, viewpoint: Viewpoint) -> Rectangular | Azimuthal:
    """By default flat, but polar for a cap over one pole."""
    mesh, (view, centre, region) = sampler.mesh, viewpoint
    view = view or ("globe" if centre else "flat" if region else None)
    if (centre and view != "globe") or (region and view != "flat"):
        raise InputError("--centre goes with --view globe, and --region with --view flat.")
    if not mesh.surface.is_sphere and view not in (None, "flat"):
        raise InputError(f"This mesh is a plane, which has no {view} view. Use --view flat.")
    west, east, south, north = sampler.extent
    if view is None and mesh.surface.is_sphere:
        is_cap = {"south": south == -90 and north <= 0, "north": north == 90 and south >= 0}
        view = next((pole for pole, found in is_cap.items() if found), None)
    if view in (None, "flat"):
        return Rectangular(sampler, region)
    if view == "globe":
        is_global = east - west >= 360 and south < -60 and north > 60
        centre = centre or ((0.0, 30.0) if is_global else ((west + east) / 2, (south + north) / 2))
        if not (math.isfinite(centre[0]) and abs(centre[1]) <= 90):
            raise InputError("--centre takes a longitude, then a latitude from -90 to 90.")
        return Azimuthal(sampler, centre, None)
    pole, farthest = (90.0, south) if view == "north" else (-90.0, north)
    return Azimuthal(sampler, (0.0, pole), min(abs(pole - farthest), 90.0))


def _shifts(values: Floats, limits: tuple[float, ...], period: float) -> list[float]:
    """The whole periods that bring any of the values within the limits."""
    if not period:
        return [0.0]
    first, last = (limits[0] - values.max()) / period, (limits[1] - values.min()) / period
    return [period * count for count in range(math.ceil(first), math.floor(last) + 1)]


def _middles(low: float, high: float, count: int) -> Floats:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _longitude(degrees: float, _: object = None) -> str:
    degrees = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(degrees):g}°" + ("" if degrees in (0, -180) else "WE"[int(degrees > 0)])


def _latitude(degrees: float, _: object = None) -> str:
    degrees = round(degrees, 6)
    return f"{abs(degrees):g}°" + ("SN"[int(degrees > 0)] if degrees else "")

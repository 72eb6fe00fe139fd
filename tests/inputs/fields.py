"""Fields that are known exactly, and the files that hold them."""

import numpy as np

from parswe.inputs.quantities import TRACER, VELOCITY
from parswe.inputs.reader import FieldReader
from parswe.inputs.sources import FieldFile
from parswe.mesh.assemble import assemble
from tests.mesh.files import RADIUS, build, sphere, write_netcdf

LONGITUDE, LATITUDE = np.arange(1.0, 360, 2), np.arange(-89.0, 90, 2)
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


def reader(path, mesh, quantity=TRACER, axis=None, **keys):
    return FieldReader(FieldFile(file=path, **keys), quantity, mesh, axis)


def read(path, mesh, quantity=TRACER, axis=None, **keys):
    opened = reader(path, mesh, quantity, axis, **keys)
    return opened.read(opened.choose_record())


def read_vector(path, mesh, **keys):
    """The variables u and v, as east and north on the cells."""
    return sum(read(path, mesh, VELOCITY, n, variable=name, **keys) for n, name in enumerate("uv"))


def unit(longitude, latitude):
    longitude, latitude = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    ring = np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], -1)


def angles(points):
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def east_and_north(longitude, latitude):
    return unit(longitude + 90, 0 * latitude), unit(longitude, latitude + 90)


def smooth(longitude, latitude):
    return unit(longitude, latitude) @ [np.cos(1), np.sin(1), 0.5]


def flow(points, directions):
    """The components of a solid rotation about the x axis, which blows across the poles."""
    return np.array([(np.cross([1, 0, 0], points) * way).sum(axis=-1) for way in directions])


def flow_on(mesh):
    return flow(mesh.points / RADIUS, east_and_north(*angles(mesh.points)))


def turn(longitude, latitude):
    """The matrix that takes a rotated grid's points to true ones, given its north pole."""
    pole, origin = unit(longitude, latitude), unit(longitude + 180, 90 - latitude)
    return np.array([origin, np.cross(pole, origin), pole])


def cap(longitude, latitude, radius=10):
    return build(kind="cap", longitude=longitude, latitude=latitude, radius=radius, spacing=2e5)


def holed():
    """A sphere that has lost its cells 4 and 11."""
    whole = sphere(2)
    kept = ~np.isin(whole.polygons, [3, 10]).any(axis=1)
    return assemble(whole.points, whole.polygons[kept], whole.surface)


def write_grid(path, longitude=LONGITUDE, latitude=LATITUDE, **variables):
    field = ("lat lon", smooth(longitude, latitude[:, None]))
    axes = {"lon": ("lon", longitude), "lat": ("lat", latitude)}
    return write_netcdf(path, axes | (variables or {"field": field}))


def write_cells(path, values, name="a", flavour="NETCDF4", **attributes):
    """Values that repeat along the 42 cells of the smallest sphere."""
    return write_netcdf(path, {name: ("nCells", np.resize(values, 42), attributes)}, {}, flavour)


def write_sheets(path, points, dimensions="y x", **variables):
    """Two-dimensional coordinates of these points, with the smooth field or other variables."""
    longitude, latitude = angles(points)
    sheets = {"lon": (dimensions, longitude, EAST), "lat": (dimensions, latitude, NORTH)}
    field = {"field": (dimensions, smooth(longitude, latitude))}
    return write_netcdf(path, sheets | (variables or field))

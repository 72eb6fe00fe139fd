"""Small meshes, written as other tools write them."""

import re
from functools import cache

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from parswe.errors import InputError
from parswe.inputs.meshes import choose_recipe
from parswe.mesh.formats.recipe import MeshFile

RADIUS = 6371220.0
FLAVOURS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]


@cache
def build(**keys):
    return choose_recipe(keys).build(RADIUS)


def read_mesh(path, radius, **keys):
    return MeshFile(file=path, **keys).build(radius)


def sphere(level=1):
    return build(level=level)


def box(**keys):
    return build(**{"kind": "rectangle", "cells_x": 6} | keys)


def degrees(mesh):
    return np.degrees(mesh.surface.coordinates(mesh.points))


def refused(*words):
    """Expect an InputError whose message has these words, in this order."""
    return pytest.raises(InputError, match="(?s)" + ".*".join(re.escape(str(w)) for w in words))


def faces(polygons):
    """Polygons as a set that keeps each one's direction, but not its first corner."""
    return {tuple(np.roll(row, -row.argmin())) for row in polygons}


def assert_same(found, expected, precision=1e-12):
    assert found.surface.radius == expected.surface.radius
    assert_allclose(found.surface.period, expected.surface.period, rtol=precision)
    assert_allclose(found.points, expected.points, atol=precision * abs(expected.points).max())
    assert faces(found.polygons) == faces(expected.polygons)


def write_netcdf(path, variables, attributes=None, flavour="NETCDF4"):
    """Each variable is (dimensions, values) or (dimensions, values, attributes), or None."""
    with netCDF4.Dataset(path, "w", format=flavour) as file:
        file.setncatts({k: v for k, v in (attributes or {}).items() if v is not None})
        for name, variable in variables.items():
            if variable is None:
                continue
            dimensions, values = variable[0].split(), np.asarray(variable[1])
            described = dict(*variable[2:])
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, None if dimension == "Time" else size)
            kind = "i4" if values.dtype == np.int64 else values.dtype
            fill = described.pop("_FillValue", None)
            stored = file.createVariable(name, kind, dimensions, fill_value=fill)
            stored.setncatts(described)
            stored.set_auto_maskandscale(False)
            stored[...] = values
    return path


def write_mpas(path, mesh, flavour="NETCDF4", *, points=None, corners=None, flags=None, **more):
    """The least that makes an MPAS file. ``corners`` count from 1."""
    points = mesh.points if points is None else points
    corners = mesh.polygons + 1 if corners is None else corners
    variables = {f"{axis}Cell": ("nCells", x) for axis, x in zip("xyz", points.T, strict=True)}
    variables["cellsOnVertex"] = ("nVertices vertexDegree", corners)
    attributes = {
        "on_a_sphere": "YES" if mesh.surface.is_sphere else "NO",
        "is_periodic": "YES" if mesh.surface.is_periodic else "NO",
        "x_period": mesh.surface.period[0],
        "y_period": mesh.surface.period[1],
    }
    return write_netcdf(path, variables | more, attributes | (flags or {}), flavour)


def write_ugrid(path, x, y, corners, units=("m", "m"), table=None, topology=None, **more):
    described = {
        "cf_role": "mesh_topology",
        "node_coordinates": "first second",
        "face_node_connectivity": "faces",
    }
    variables = {
        "mesh": ("", 0, described | (topology or {})),
        "first": ("node", x, {"units": units[0]}),
        "second": ("node", y, {"units": units[1]}),
        "faces": ("rows columns", corners, table or {}),
    }
    return write_netcdf(path, variables | more)


def _rows(table, separator):
    return "".join(separator.join(map(str, row)) + "\n" for row in table)


def gmsh_text(points, polygons, numbers=None):
    """Format 2.2, with a point and a line before the polygons."""
    numbers = np.arange(len(points)) + 1 if numbers is None else numbers
    nodes = [[n, *point] for n, point in zip(numbers, points.tolist(), strict=True)]
    elements = [[15, 2, 0, 1, numbers[0]], [1, 2, 0, 1, *numbers[:2]]]
    elements += [[len(row) - 1, 2, 1, 1, *numbers[row]] for row in polygons]
    elements = [[number, *row] for number, row in enumerate(elements, 1)]
    return (
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
        f"$Nodes\n{len(nodes)}\n{_rows(nodes, ' ')}$EndNodes\n"
        f"$Elements\n{len(elements)}\n{_rows(elements, ' ')}$EndElements\n"
    )


def jigsaw_text(points, polygons, kind="EUCLIDEAN-MESH"):
    key = "TRIA3" if polygons.shape[1] == 3 else "QUAD4"
    points_text, polygons_text = (
        _rows([[*row, 0] for row in table.tolist()], ";") for table in (points, polygons)
    )
    return (
        f"# a comment\nMSHID=3;{kind}\nNDIMS={points.shape[1]}\n"
        f"POINT={len(points)}\n{points_text}{key}={len(polygons)}\n{polygons_text}"
    )


def write_text(path, text):
    path.write_text(text)
    return path


def write_with_meshio(path, mesh, version, binary, **point_data):
    import meshio

    kind = "triangle" if mesh.degree == 3 else "quad"
    whole = meshio.Mesh(mesh.points, [(kind, mesh.polygons)], point_data)
    meshio.gmsh.write(path, whole, fmt_version=version, binary=binary)
    return path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from parswe.mesh.generators.common import rotate_pole_to
from tests.inputs.fields import (
    holed,
    read,
)
from tests.mesh.files import RADIUS, refused, sphere, write_mpas, write_netcdf


def test_a_field_may_cover_the_input_or_only_the_kept_cells(path):
    mesh, values = holed(), np.arange(162.0)
    values[[3, 10]] = np.nan
    for given in values, values[mesh.cell_ids - 1]:
        write_netcdf(path, {"depth": ("nCells", given), "other": ("nLevels", [1.0, 2.0])})
        assert_array_equal(read(path, mesh), mesh.cell_ids - 1)


def test_a_record_is_taken_from_either_end_and_from_a_single_level(path):
    values = np.arange(126.0).reshape(3, 42, 1)
    write_netcdf(path, {"h": ("Time nCells nVertLevels", values)})
    for record in 0, 1, -1:
        assert_array_equal(read(path, sphere(), variable="H", record=record), values[record, :, 0])
    with refused(path, "h has 3 records", "no record 3"):
        read(path, sphere(), record=3)
    with refused(path, "h has 3 records", "Set record"):
        read(path, sphere())


@pytest.mark.parametrize(
    ("variables", "name", "words"),
    [
        ({"a": ("n", np.ones(99))}, None, ["a has 99 values", "162"]),
        ({"a": ("n k", np.ones((162, 3)))}, "a", ["a varies along (n = 162, k = 3)"]),
        ({"a": ("n", np.ones(162)), "b": ("n", np.ones(162))}, None, ["variable", "a, b"]),
        ({"depth": ("n", np.ones(162))}, "dept", ["no variable dept", "did you mean depth"]),
        ({"a": ("", 1.0)}, None, ["no field"]),
    ],
)
def test_an_unusable_variable_is_named(path, variables, name, words):
    with refused(path, *words):
        read(write_netcdf(path, variables), holed(), variable=name)


@pytest.mark.parametrize(
    ("value", "attributes"),
    [(np.nan, {}), (-1e34, {}), (-9.0, {"_FillValue": -9.0}), (-9.0, {"missing_value": -9.0})],
)
def test_the_first_wet_cell_without_a_value_is_named(path, value, attributes):
    values = np.ones(162)
    values[[3, 20, 30]] = value
    with refused(path, "depth has a fill value", "2 of", "cell 21, at longitude"):
        read(write_netcdf(path, {"depth": ("nCells", values, attributes)}), holed())


def test_a_field_of_another_mesh_of_the_same_size_is_refused(path):
    mesh = sphere(3)
    write_mpas(path, mesh, points=mesh.points / RADIUS, a=("nCells", np.arange(642.0)))
    assert_array_equal(read(path, mesh), np.arange(642))
    with refused(path, "a belongs to another mesh"):
        read(path, rotate_pole_to(mesh, 0, -30))

import re
import shlex

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from parswe.errors import InputError
from parswe.mesh.formats.recipe import MeshFile
from parswe.mesh.prepare import prepare_mesh
from parswe.mesh.quality import is_sound
from tests.inputs.fields import read
from tests.mesh.files import (
    RADIUS,
    assert_same,
    box,
    build,
    gmsh_text,
    read_mesh,
    refused,
    write_mpas,
    write_text,
    write_ugrid,
)
from tests.support import assignments, command, run_parswe

# The first point is in no triangle. The last lies so near the southern wall that it must be split.
POINTS = np.array([[9.0, 9], [0, 0], [4, 0], [4, 4], [0, 4], [1.5, 0.5]])
TRIANGLES = np.array([[1, 2, 5], [2, 3, 5], [3, 4, 5], [4, 1, 5]])


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "icosahedral", "level": 1},
        {"kind": "variable", "level": 2, "ratio": 2, "latitude": 40},
        {"kind": "rectangle", "cells_x": 5, "lattice": "square", "periodic": "both"},
        {"kind": "annulus", "spacing": 1e5},
        {"kind": "polygon", "spacing": 2e5},
        {"kind": "band", "spacing": 2e6},
    ],
)
def test_make_writes_the_mesh_that_a_run_would_generate(path, keys):
    settings = assignments(**{key: value for key, value in keys.items() if key != "kind"})
    said = command("mesh", "make", keys["kind"], path, *settings)
    assert f"Wrote {build(**keys).cell_count} cells" in said
    assert_same(read_mesh(path, RADIUS), build(**keys))


def test_make_takes_a_run_file_with_keys_laid_over_it(path):
    run_file = write_text(path.with_name("run.toml"), "[mesh]\nlevel = 3\n[planet]\nradius = 2.0\n")
    command("mesh", "make", run_file, path, "--set", "mesh.level=1")
    with netCDF4.Dataset(path) as file:
        assert_allclose(file["areaCell"][:].sum(), 16 * np.pi)
        assert (file.sphere_radius, len(file["areaCell"])) == (2, 42)


def test_no_file_is_replaced_unasked(path):
    write_mpas(path, box())
    before = path.read_bytes()
    for words in ["make", "disk"], ["repair", path]:
        with refused(path, "--overwrite"):
            command("mesh", *words, path)
    assert path.read_bytes() == before
    command("mesh", "repair", path, path, "--overwrite")
    assert path.read_bytes() != before
    assert_same(read_mesh(path, RADIUS), box())


def test_check_reports_what_is_known_of_a_lattice(path):
    write_mpas(path, box(lattice="square", periodic="x", cells_x=10))
    said = command("mesh", "check", path, "--depth", 100, "--set", "planet.gravity=4")
    rows = dict(re.findall(r"^  (\S.*?)  +(.*)$", said, re.MULTILINE))
    # The shortest wave has ω² = 8 g H / d², and RK4 allows ω dt = √8.
    assert_allclose(float(rows.pop("largest RK4 step").split()[0]), 1e5 / 20, rtol=1e-3)
    assert rows.pop("step limited by").endswith("and 109 nearly as much")
    assert rows == {
        "surface": "plane, period 1000 km in x",
        "cells": "110",
        "edges": "210 (20 on walls)",
        "quadrilaterals": "100",
        "basins": "1",
        "coasts": "2",
        "area": "1e+12 m^2",
        "spacing": "100 km to 100 km, mean 100 km",
        "obtuse quadrilaterals": "0",
        "negative dual lengths": "0 (0 on walls)",
        "non-positive areas": "0",
    }
    assert said.endswith("The mesh is fit to run.\n")


def test_a_run_flips_edges_itself_and_says_so(path):
    squares = box(lattice="square")
    points = squares.points @ [[1, 0, 0], [0.3, 1, 0], [0, 0, 1]]
    long_diagonals = (np.ptp(points[squares.polygons[:, [0, 2]], 0], axis=1) > 2e5).all()
    corners = [0, 1, 2, 0, 2, 3] if long_diagonals else [1, 2, 3, 1, 3, 0]
    write_text(path, gmsh_text(points, squares.polygons[:, corners].reshape(-1, 3)))
    assert "fit to run after edge flips (36)" in command("mesh", "check", path)
    lines = []
    mesh = prepare_mesh(MeshFile(file=path), RADIUS, lines.append)
    assert lines == ["Flipped 36 edges to remove negative dual lengths; no cell moved."]
    assert_array_equal(mesh.points, points)


def test_the_printed_repair_command_works_and_carries_the_fields(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    depth = ("node", 10 * np.arange(6, dtype="i2"), {"scale_factor": 2.0, "units": "m"})
    path = write_ugrid(tmp_path / "it's $a; bay.nc", *POINTS.T, TRIANGLES, ("", ""), depth=depth)
    with pytest.raises(InputError) as refusal:
        prepare_mesh(MeshFile(file=path, units="km"), RADIUS, print)
    line = str(refusal.value).splitlines()[-1]
    assert command("mesh", "check", path, "--set", "units=km").splitlines()[-1] == line
    words = shlex.split(line)
    said = command(*words[1:])
    assert "Dropped 1 of" in said and "Carried over depth." in said

    mesh = read_mesh(words[4], RADIUS)
    assert is_sound(mesh) and mesh.cell_count > 5
    assert_allclose(mesh.cell_area.sum(), 16e6)
    assert_array_equal(mesh.points[:5, :2], 1000 * POINTS[1:])
    source = read(words[4], mesh, variable="sourceCell").astype(int) - 1
    distance = np.linalg.norm(mesh.points[:, None, :2] / 1000 - POINTS[1:5], axis=2)
    assert_array_equal(source[:5], [1, 2, 3, 4, 5])
    assert_allclose(distance[np.arange(5, mesh.cell_count), source[5:] - 1], distance[5:].min(1))
    assert_array_equal(read(words[4], mesh), 20 * source)


def test_smoothing_moves_only_the_inner_cells(path):
    angles = np.pi / 3 * np.arange(6)
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    fan = np.array([[6, corner, (corner + 1) % 6] for corner in range(6)])
    write_ugrid(path, *np.vstack([rim, [0.3, 0.2]]).T, fan)
    command("mesh", "repair", path, path.with_name("smooth.nc"), "--smooth", 40)
    points = read_mesh(path.with_name("smooth.nc"), RADIUS).points[:, :2]
    assert_array_equal(points[:6], rim)
    assert np.linalg.norm(points[6]) < 0.01


def test_a_bad_file_gives_status_2_and_one_line(path):
    path.write_bytes(write_mpas(path, box()).read_bytes()[:2000])
    result = run_parswe("mesh", "check", path)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith(f"parswe: {path} is truncated")
    assert result.stderr.count("\n") == 1

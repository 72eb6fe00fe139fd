"""A decomposed mesh against the whole one, with fields from files. All ranks call `check`.

In the runs, the second rank has most of the cells. So any array of another's that is as long as
half the mesh can only be the whole of something.
"""

import re
import sys
from collections import Counter
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np
import pytest

import parswe
from parswe.inputs.domain import Domain
from parswe.inputs.planet import Planet
from parswe.inputs.quantities import BOTTOM, TRACER, VELOCITY
from parswe.inputs.series import Input, evaluate
from parswe.inputs.sources import FieldFile
from parswe.mesh.assemble import assemble
from parswe.mesh.formats.recipe import MeshFile
from parswe.mesh.formats.writer import write_mesh
from parswe.parallel.decomposed import write_decomposed
from parswe.parallel.distributed_mesh import DistributedMesh
from tests.inputs import fields
from tests.mesh.files import RADIUS, box, sphere, write_netcdf
from tests.support import ROOT, difference, read_history

# All that bounds a piece, and would let the whole of a small mesh through.
PIECES = (
    "parallel.subdomain.PIECE_CELLS",
    "output.history.PIECE_CELLS",
    "mesh.formats.outlines._PIECE",
    "mesh.formats.netcdf.PIECE",
    "inputs.values.PIECE",
    "inputs.target.PIECE",
    "inputs.averaging._POINTS_AT_ONCE",
    "solvers.levels.REPLICATED_SIZE",
)


def write_meshes(folder, mesh, ranks, size):
    folder.mkdir()
    write_mesh(folder / "whole.nc", mesh, {})
    write_decomposed(folder / "parts.nc", mesh, ranks, size, {})
    np.savetxt(folder / "ranks", ranks, "%d")


def write_sea(folder, size):
    """A sea with an island round the south pole, on whose coast the small parts lie."""
    globe = sphere(4)
    is_wet = (globe.points[globe.polygons, 2] > -0.95 * RADIUS).all(axis=1)
    mesh = assemble(globe.points, globe.polygons[is_wet], globe.surface)
    mesh = replace(mesh, cell_ids=np.arange(mesh.cell_count) + 1, input_count=mesh.cell_count)
    x, y = fields.angles(mesh.points)
    write_meshes(folder, mesh, np.where(y > -58, 1, np.where(x > 0, 0, size - 1)), size)
    east, north = np.arange(0.0, 360, 4), np.arange(-90.0, 91, 4)
    wave = fields.smooth(east, north[:, None])
    gappy = np.where(north[:, None] < -50, np.nan, wave)
    fields.write_grid(
        folder / "grid.nc",
        east,
        north,
        time=("time", [0.0, 1, 2], {"units": "days since 2000-01-01"}),
        depth=("lat lon", 300 + 50 * wave, {"units": "m", "positive": "down"}),
        u=("time lat lon", [0.1 * gappy, 0.2 * gappy, 0.1 * wave]),
        M2_amplitude=("lat lon", 0.01 + 0.005 * gappy, {"units": "m"}),
        M2_phase=("lat lon", 50 * wave, {"units": "degrees"}),
    )
    ends = mesh.edges.cells
    write_netcdf(
        folder / "cells.nc",
        {
            "lonCell": ("nCells", np.radians(x)),
            "latCell": ("nCells", np.radians(y)),
            "h": ("nCells", 300 + 50 * fields.smooth(x, y)),
            "drag": ("nCells", np.where(y < -60, np.nan, 0.002 + 1e-5 * y)),
            "cellsOnEdge": ("nEdges TWO", ends + 1),
            "u": ("nEdges", 1e-8 * np.diff(mesh.points[ends, 0])[:, 0]),
        },
    )
    return mesh.cell_count


def sea(folder, mesh, duration, state="cells.nc"):
    grid = {"file": folder / "grid.nc"}
    filled, depth = grid | {"extend": "nearest"}, grid | {"variable": "depth"}
    drag = {"file": folder / "cells.nc", "variable": "drag", "extend": "nearest"}
    tide = {"kind": "radiation", "constituents": filled | {"names": ["M2"]}}
    return parswe.configure(
        mesh=mesh,
        case={"file": folder / state},
        topography=depth | {"average": True},
        planet={"rotation_rate": 1e-5},
        forcing={
            "wind": {"stress_x": filled | {"variable": "u"}},
            "quadratic_drag": {"coefficient": drag},
            "internal_tide_drag": {"coefficient": 1, "bottom": depth},
            "tide": {"constituents": ["M2"], "loading": filled},
        },
        boundaries={"south": tide | {"between": [[-40, -70], [40, -70]]}},
        time={
            "start": "2000-01-01",
            "duration": duration,
            "dt": 3600,
            "stepper": "forward-backward",
        },
        solver={"rtol": 1e-6},
        output={
            "every": "13h",
            "means": ["u"],
            "probes": {"a": [0, -60]},
            "harmonics": ["M2"],
            "harmonics_from": 0,
        },
    )


@contextmanager
def nothing_longer(limit):
    """Look at the arrays that each of parswe's functions holds as it returns, or yields."""
    calls, found, package = Counter(), set(), str(ROOT / "parswe")

    def enter(frame, *_):
        if calls[code := frame.f_code] < 50 and code.co_filename.startswith(package):
            calls[code] += 1
            frame.f_trace_lines = False
            return look
        return None

    def look(frame, event, result):
        held = [result, *frame.f_locals.values()]
        held += getattr(frame.f_locals.get("self"), "__dict__", {}).values()
        for each in held:
            # The manual allows the first rank two bytes a cell to draw a history's outlines.
            if type(each) is np.ndarray and each.dtype != np.int16:
                found.update([frame.f_code.co_qualname] * (max(each.shape, default=0) > limit))

    sys.settrace(enter)
    try:
        yield
    finally:
        sys.settrace(None)
    # These are the entries, not the rows, of multigrid's coarsest levels.
    found.discard("Rows.of")
    assert len(calls) > 500 and not found, sorted(found)


def check_runs(engine, folder):
    team = engine.team
    cells = team.on_root(write_sea, folder, team.size)
    whole = {"file": folder / "whole.nc", "partition": folder / "ranks"}
    parts, how = {"file": folder / "parts.nc"}, {"engine": engine, "quiet": True, "resume": True}
    parswe.run(sea(folder, whole, "13h"), folder / "whole", **how)
    with nullcontext() if team.rank == 1 else nothing_longer(cells / 2):
        parswe.run(sea(folder, parts, "13h"), folder / "parts", **how)
        # Its checkpoint has the fingerprints that the first rank took of the whole fields.
        parswe.run(sea(folder, parts, "14h"), folder / "whole", **how)
        with parswe.Model(sea(folder, parts, "13h", "parts/history.nc"), engine) as model:
            pass
    if team.is_root:
        expected, found = read_history(folder / "whole"), read_history(folder / "parts")
        assert difference(found["topography"], expected["topography"]) < 1e-12
        for name in ("thickness", "u", "v", "u_mean"):
            assert difference(found[name][0], expected[name][0]) < 1e-12, name
            assert difference(found[name][1], expected[name][1]) < 1e-6, name
        mine = model.subdomain.mesh.cell_ids - 1
        assert (model.flow.state.thickness == found["thickness"][0, mine]).all()


def write_plane(folder, size):
    """Square cells, so that many are equally near, dealt out in patches."""
    mesh = box(cells_x=12, lattice="square", periodic="both", length_x=12e3, length_y=12e3)
    x, y = mesh.points[:, :2].T
    ranks = ((x // 3e3 + y // 4e3) % 3).astype(int)
    write_meshes(folder, mesh, ranks % size, size)
    line, noise = np.arange(0.0, 12e3, 250), np.random.default_rng(1).normal(size=(48, 48))
    some = noise.ravel()[: len(x)]
    variables = {
        "x": ("x", line, {"units": "m"}),
        "y": ("y", line, {"units": "m"}),
        "fine": ("y x", noise),
        "gappy": ("nCells", np.where(some > 1, some, np.nan)),
        "lone": ("nCells", np.where(ranks == 2, some, np.nan)),
        # One rank alone would pass the first of these, and refuse the others.
        "marked": ("nCells", np.where(ranks == 2, -9999, some)),
        "deep": (
            "nCells",
            np.where(ranks == 2, -999 * (some == some[ranks == 2].max()), -1000 * abs(some)),
        ),
        "depth": ("nCells", np.where(ranks == 2, -1, 50 + some)),
        "huge": ("nCells", np.where(x + y == (x + y).max(), 5e4, some)),
    }
    write_netcdf(folder / "fields.nc", variables)


def check_verdicts(engine, folder):
    """Each rank gets the values, the log or the error that the whole mesh gives."""
    engine.team.on_root(write_plane, folder, engine.team.size)
    shared = DistributedMesh(engine, MeshFile(file=folder / "parts.nc"), RADIUS, print)

    def outcome(file, quantity, axis, keys):
        lines, source = [], FieldFile(file=folder / "fields.nc", **keys)
        domain = Domain(shared.subdomain, Planet(), shared.whole, say=lines.append)
        domain.decomposed_file = file
        try:
            return evaluate(Input("field", source, quantity, axis), domain).tolist(), lines
        except parswe.InputError as error:
            return re.sub(" at x = .*? m, y = .*? m, which", "", str(error))

    for quantity, axis, keys, refusal in [
        (TRACER, None, {"variable": "fine", "average": True}, None),
        (TRACER, None, {"variable": "gappy", "extend": "nearest"}, None),
        (VELOCITY, 1, {"variable": "lone", "extend": "nearest"}, None),
        (TRACER, None, {"variable": "lone"}, "96 of the mesh's cells, the first being cell 1,"),
        (TRACER, None, {"variable": "marked"}, "undeclared fill value"),
        (BOTTOM, None, {"variable": "deep"}, None),
        (BOTTOM, None, {"variable": "depth"}, None),
        (VELOCITY, 0, {"variable": "huge"}, "is 50000"),
    ]:
        found, expected = (outcome(file, quantity, axis, keys) for file in (shared.file, None))
        assert found == expected, (keys, found, expected)
        assert refusal in found if refusal else isinstance(found, tuple), (keys, found)


def check(engine, folder):
    with pytest.MonkeyPatch.context() as patch:
        for name in PIECES:
            patch.setattr(f"parswe.{name}", 1000)
        check_verdicts(engine, folder / "plane")
        check_runs(engine, folder / "sea")

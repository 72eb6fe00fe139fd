"""history.nc in other people's readers."""

import numpy as np
import pytest

from parswe.analysis.export import export_grid
from parswe.analysis.results import Results
from tests.analysis.small_runs import small_run

pytestmark = pytest.mark.parametrize("name", ["sphere", "two basins", "forced", "torus"])


def viewer(module):
    return pytest.importorskip(module, reason=f"needs {module}, from the extra `viewers`")


def test_xarray(name, tmp_path):
    xarray, run = viewer("xarray"), Results(small_run(name))
    for engine in ("netcdf4", "h5netcdf"):
        with xarray.open_dataset(run.folder / "history.nc", engine=engine) as dataset:
            assert dataset.thickness.dims == ("Time", "nCells")
            assert dataset.time.values.tolist() == [0, 10, 20]
            assert np.array_equal(dataset.thickness[1], run.field("thickness", 10))
            assert all(dataset[field].units and dataset[field].long_name for field in run.stored)
    export_grid(run, tmp_path / "grid.nc", fields=["u"])
    with xarray.open_dataset(tmp_path / "grid.nc") as dataset:
        assert dataset.time.dt.second.values.tolist() == [0, 10, 20]
        assert dataset.u.isnull().any() == run.mesh.edges.on_wall.any()


def test_uxarray(name):
    uxarray, run = viewer("uxarray"), Results(small_run(name))
    path, mesh = run.folder / "history.nc", run.mesh
    with uxarray.open_dataset(path, path) as dataset:
        grid = dataset.uxgrid
        assert dataset["thickness"].dims == ("Time", "n_face")
        assert np.array_equal(dataset["thickness"].values[1], run.field("thickness", 10))
        assert (grid.n_face, grid.n_node) == (mesh.cell_count, len(mesh.polygons))
        # Its faces are the cells, whose nodes are the centres of the polygons that they are in.
        nodes = grid.face_node_connectivity.values
        face, slot = np.nonzero(nodes >= 0)
        assert len(face) == mesh.polygons.size
        assert (mesh.polygons[nodes[face, slot]] == face[:, None]).any(axis=1).all()
        if mesh.surface.is_sphere:
            latitude = mesh.surface.coordinates(mesh.points)[1]
            assert grid.face_lat.values == pytest.approx(np.degrees(latitude))


def test_vtk(name):
    reader, run = viewer("vtkmodules.vtkIONetCDF").vtkMPASReader(), Results(small_run(name))
    from vtkmodules.util.numpy_support import vtk_to_numpy

    reader.SetFileName(str(run.folder / "history.nc"))
    reader.UpdateInformation()
    reader.EnableAllPointArrays()
    reader.UpdateTimeStep(1)
    grid, mesh = reader.GetOutput(), run.mesh
    # It draws the dual polygons, with the fields at their corners, after a point of its own.
    cells = slice(1, mesh.cell_count + 1)
    points = vtk_to_numpy(grid.GetPoints().GetData())[cells]
    assert points == pytest.approx(mesh.points, abs=0.1)
    corners = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 3)
    assert np.array_equal(corners - 1, mesh.polygons)
    for field in ("thickness", "topography"):
        values = vtk_to_numpy(grid.GetPointData().GetArray(field))[cells]
        assert np.array_equal(values, run.field(field, 10))

"""history.nc, harmonics.nc and mesh files in other people's readers."""

import numpy as np
import pytest
import xarray

from parswe.analysis.export import export_grid
from parswe.analysis.results import Results
from parswe.mesh.formats import outlines
from parswe.mesh.formats.writer import write_mesh
from tests.analysis.small_runs import small_run
from tests.domains import LENGTH, domain_mesh
from tests.mesh.files import assert_same, box, read_mesh

# A sphere, an ocean with coasts on it, a basin, and a periodic plane.
each_run = pytest.mark.parametrize("name", ["sphere", "two basins", "forced", "torus"])
pytestmark = pytest.mark.filterwarnings("ignore:Projected .non-spherical. coordinates")


def viewer(module):
    return pytest.importorskip(module, reason=f"needs {module}, from the extra `viewers`")


def history(name):
    run = Results(small_run(name))
    return run, run.folder / "history.nc"


def face_areas(grid, surface):
    """xugrid's own on a plane. It has none for a sphere, so there they follow from its nodes."""
    if not surface.is_sphere:
        return grid.area
    return on_sphere(grid.node_x, grid.node_y, grid.face_node_connectivity, surface)


def on_sphere(longitude, latitude, faces, surface):
    faces = np.where(faces < 0, faces[:, :1], faces)
    corners = surface.points_at(longitude, latitude)[faces] / surface.radius
    a, b, c = corners[:, :1], corners[:, :-1], corners[:, 1:]
    excess = np.arctan2((a * np.cross(b, c)).sum(-1), 1 + (a * b + b * c + c * a).sum(-1))
    return 2 * surface.radius**2 * excess.sum(axis=1)


def read_with_vtk(kind, path, record=0):
    reader = getattr(viewer("vtkmodules.vtkIONetCDF"), kind)()
    complaints = []
    for event in ("WarningEvent", "ErrorEvent"):
        reader.AddObserver(event, lambda _, event: complaints.append(event))
    reader.SetFileName(str(path))
    reader.UpdateTimeStep(record)
    # The UGRID reader always says that it takes the first of the two meshes.
    assert set(complaints) == ({"WarningEvent"} if "UGRID" in kind else set())
    return reader.GetOutput()


def as_array(values):
    return viewer("vtkmodules.util.numpy_support").vtk_to_numpy(values)


def vtk_areas(grid):
    sizes = viewer("vtkmodules.vtkFiltersVerdict").vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    return as_array(sizes.GetOutput().GetCellData().GetArray("Area")).copy()


@each_run
def test_xarray(name, tmp_path):
    run, path = history(name)
    # The second engine is slow, and cares for the file's structure, not for its mesh.
    for engine in ["netcdf4"] + ["h5netcdf"] * (name == "forced"):
        with xarray.open_dataset(path, engine=engine) as dataset:
            assert dataset.thickness.dims == ("Time", "nCells")
            assert dataset.time.values.tolist() == [0, 10, 20]
            assert np.array_equal(dataset.thickness.sel(time=10), run.field("thickness", 10))
            assert dataset.areaCell.sum() == pytest.approx(run.mesh.cell_area.sum(), rel=1e-12)
            assert all(dataset[field].units for field in run.stored)
            assert all(variable.attrs["long_name"] for variable in dataset.variables.values())
    export_grid(run, tmp_path / "grid.nc", fields=["u"])
    with xarray.open_dataset(tmp_path / "grid.nc") as dataset:
        assert dataset.time.dt.second.values.tolist() == [0, 10, 20]
        assert dataset.u.isnull().any() == run.mesh.edges.on_wall.any()


@each_run
def test_xugrid(name):
    run, path = history(name)
    dataset = viewer("xugrid").open_dataset(path)
    thickness = dataset["thickness"].sel(time=10)
    assert np.array_equal(thickness.values, run.field("thickness", 10))
    assert thickness.dims == (dataset.grid.face_dimension,)
    assert face_areas(dataset.grid, run.mesh.surface) == pytest.approx(run.mesh.cell_area, rel=1e-9)
    dataset.close()


@each_run
def test_uxarray(name):
    run, path = history(name)
    mesh = run.mesh
    with viewer("uxarray").open_dataset(path, path) as dataset:
        grid, thickness = dataset.uxgrid, dataset["thickness"].sel(time=10)
        assert dataset["thickness"].dims == ("Time", "n_face")
        assert np.array_equal(thickness.values, run.field("thickness", 10))
        scale = (mesh.surface.radius or 1) ** 2
        assert scale * grid.face_areas.values.sum() == pytest.approx(mesh.cell_area.sum())
        assert scale * float(thickness.integrate()) == pytest.approx(run.diagnostics["mass"][1])
        if mesh.surface.is_sphere:
            latitude = mesh.surface.coordinates(mesh.points)[1]
            assert grid.face_lat.values == pytest.approx(np.degrees(latitude))
            nodes = grid.node_lon.values, grid.node_lat.values, grid.face_node_connectivity.values
            assert on_sphere(*nodes, mesh.surface) == pytest.approx(mesh.cell_area, rel=1e-9)


@pytest.mark.parametrize("name", ["sphere", "two basins", "forced"])
def test_vtk_s_mpas_reader(name):
    run, path = history(name)
    grid, mesh = read_with_vtk("vtkMPASReader", path, 1), run.mesh
    # It draws the dual polygons, with the fields at their corners, after a point of its own.
    points = as_array(grid.GetPoints().GetData())[1 : mesh.cell_count + 1]
    assert points == pytest.approx(mesh.points, abs=0.1)
    corners = as_array(grid.GetCells().GetConnectivityArray()).reshape(-1, 3)
    assert np.array_equal(corners - 1, mesh.polygons)
    for field in ("thickness", "topography"):
        values = as_array(grid.GetPointData().GetArray(field))[1 : mesh.cell_count + 1]
        assert np.array_equal(values, run.field(field, 10))
    a, b, c = mesh.points[mesh.polygons.T]
    flat = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert vtk_areas(grid).sum() == pytest.approx(flat)
    assert flat == pytest.approx(run.area.sum(), rel=0.02)


@pytest.mark.parametrize("name", ["forced", "torus"])
def test_vtk_s_ugrid_reader(name):
    run, path = history(name)
    grid, mesh = read_with_vtk("vtkNetCDFUGRIDReader", path), run.mesh
    is_tiled = mesh.surface.is_periodic
    fields = grid.GetCellData() if is_tiled else grid.GetPointData()
    for field in ("thickness", "topography"):
        assert np.array_equal(as_array(fields.GetArray(field)), run.field(field, 0))
    assert vtk_areas(grid) == pytest.approx(run.area if is_tiled else mesh.polygon_area)
    assert vtk_areas(grid).sum() == pytest.approx(mesh.cell_area.sum())


@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
@pytest.mark.parametrize("periodic", ["x", "both"])
def test_tiles_cover_a_lattice_once(lattice, periodic, tmp_path, monkeypatch):
    monkeypatch.setattr(outlines, "_PIECE", 20)
    mesh = box(cells_x=6, lattice=lattice, periodic=periodic, length_x=7, length_y=5)
    write_mesh(tmp_path / "mesh.nc", mesh)
    with xarray.open_dataset(tmp_path / "mesh.nc") as dataset:
        corners = np.column_stack([dataset.xCorner, dataset.yCorner])
        low, _, high, _ = corners[dataset.cornersOnTile.values.astype(int).T]
    assert (low < mesh.points[:, :2] + 1e-9).all() and (mesh.points[:, :2] < high + 1e-9).all()
    points = np.random.default_rng(0).random((500, 1, 2)) * [7, 5]
    assert (((points - low) % [7, 5] < high - low).all(axis=2).sum(axis=1) == 1).all()


@pytest.mark.parametrize("name", ["tidal ocean", "tidal basin"])
def test_harmonics(name):
    run = Results(small_run(name))
    path, mesh, amplitude = run.folder / "harmonics.nc", run.mesh, run.harmonics["M8_amplitude"]
    assert_same(read_mesh(path, LENGTH), mesh)
    with xarray.open_dataset(path) as dataset:
        assert all(variable.attrs["long_name"] for variable in dataset.variables.values())
    dataset = viewer("xugrid").load_dataset(path)
    assert np.array_equal(dataset["M8_amplitude"].values, amplitude)
    assert face_areas(dataset.grid, mesh.surface) == pytest.approx(mesh.cell_area, rel=1e-9)
    with viewer("uxarray").open_dataset(path, path) as dataset:
        total = float(dataset["M8_amplitude"].integrate()) * (mesh.surface.radius or 1) ** 2
        assert total == pytest.approx(amplitude @ run.area)
    kind, first = ("vtkMPASReader", 1) if mesh.surface.is_sphere else ("vtkNetCDFUGRIDReader", 0)
    grid = read_with_vtk(kind, path)
    assert np.array_equal(as_array(grid.GetPointData().GetArray("M8_amplitude"))[first:], amplitude)
    assert vtk_areas(grid).sum() == pytest.approx(run.area.sum(), rel=0.02)


def test_xarray_selects_by_date():
    run, path = history("tidal basin")
    with xarray.open_dataset(path) as dataset:
        found = dataset.thickness.sel(time="2020-03-01 03:10:00")
        assert np.array_equal(found, run.field("thickness", "190min"))


@pytest.mark.parametrize("name", ["two basins", "beaded torus", "periodic squares with an island"])
def test_a_mesh_file_has_every_cell_s_outline(name, tmp_path, monkeypatch):
    monkeypatch.setattr(outlines, "_PIECE", 100)
    write_mesh(tmp_path / "mesh.nc", mesh := domain_mesh(name))
    with xarray.open_dataset(tmp_path / "mesh.nc") as dataset:
        assert (
            dataset["cornersOnTile" if mesh.surface.is_periodic else "cellsOnPolygon"]
            .notnull()
            .all()
        )
        grid = viewer("xugrid").UgridDataset(dataset).grid
        assert face_areas(grid, mesh.surface) == pytest.approx(mesh.cell_area, rel=1e-9)


def test_a_region_on_the_date_line_stays_in_one_piece():
    with xarray.open_dataset(history("date line")[1]) as dataset:
        assert dataset.lonNode.min() < 180 < dataset.lonNode.max() < dataset.lonNode.min() + 180

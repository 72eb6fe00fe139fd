import h5py
import numpy as np
import pytest

from parswe import api
from parswe.analysis.results import Results
from parswe.errors import InputError
from tests.analysis.small_runs import copy_of, small_run
from tests.domains import domain_mesh
from tests.support import read_diagnostics, read_history, read_summary, run_python


def test_results_are_what_other_readers_find():
    folder = small_run("two basins")
    results, history = Results(folder), read_history(folder)
    assert results.summary == read_summary(folder)
    np.testing.assert_equal(results.diagnostics, read_diagnostics(folder))
    assert results.times.tolist() == [0, 10, 20]
    assert results.probes == {}
    for time, record in (("first", 0), (10, 1), ("10 s", 1), (10.0001, 1), ("LAST", 2)):
        assert np.array_equal(results.field("Vorticity", time), history["vorticity"][record])
    assert np.array_equal(results.field("topography"), history["topography"])
    assert np.array_equal(results.field("speed"), np.hypot(history["u"][2], history["v"][2]))
    flux = history["thickness"][1] * (history["u"][1] + 1j * history["v"][1])
    assert results.field("transport", 10) == pytest.approx(np.abs(flux))
    surface = history["thickness"][0] + history["topography"]
    assert np.array_equal(results.field("surface-height", 0), surface)
    mass = results.area @ results.field("thickness")
    assert mass == pytest.approx(results.diagnostics["mass"][-1], rel=1e-13)


@pytest.mark.parametrize("name", ["two basins", "periodic squares with an island"])
def test_the_mesh_is_the_one_that_ran(name):
    found, expected = Results(small_run(name)).mesh, domain_mesh(name)
    assert found.surface == expected.surface
    assert np.array_equal(found.cell_ids, expected.cell_ids)
    assert found.cell_area == pytest.approx(expected.cell_area, rel=1e-12)


def test_only_the_chosen_fields_are_offered():
    results = Results(small_run("forced") / "history.nc")
    stored = {"thickness", "u", "red_dye", "u_mean", "topography", "coriolis"}
    assert set(results.fields) == stored | {"surface_height"}
    assert results.field("red_dye").dtype == np.float64
    assert results.field("red_dye") == pytest.approx(1)
    assert results.probes["east_pier_red_dye"] == pytest.approx(1)


def test_a_run_is_read_while_it_goes(tmp_path):
    seen = []

    def look(model):
        seen.append(seen[0] if seen else Results(tmp_path))
        assert seen[0].summary["status"] == "running"
        assert len(seen[0].times) == len(seen[0].diagnostics["time"]) == model.steps
        assert seen[0].field("thickness").min() == seen[0].diagnostics["thickness_min"][-1]

    tables = {"mesh": {"level": 1}, "time": {"duration": 30, "dt": 10}, "output": {"every": 10}}
    api.run(api.configure("williamson2", **tables), tmp_path, callbacks=[look], quiet=True)
    assert len(seen) == 3


def test_half_a_record_and_a_writers_lock_are_not_in_the_way(tmp_path):
    folder = copy_of("zonal", tmp_path / "run")
    with (folder / "diagnostics.csv").open("a") as stream:
        stream.write("259200.0,1.2")
    script = (
        "import sys; from parswe.analysis.results import Results; r = Results(sys.argv[1]);"
        "print(len(r.diagnostics['time']), r.field('thickness').min() > 0, 'mpi4py' in sys.modules)"
    )
    with h5py.File(folder / "history.nc", "r+", locking=True) as file:
        file["thickness"].resize(4, axis=0)
        file.flush()
        ended = run_python("-c", script, folder)
    assert ended.stdout.split() == ["3", "True", "False"], ended.stderr


def test_an_xarray_dataset():
    results = Results(small_run("zonal"))
    dataset = results.to_xarray()
    assert dataset.thickness.dims == ("time", "cell")
    assert dataset.u.units == "m s-1"
    assert np.array_equal(dataset.v.sel(time=86400), results.field("v", "1d"))
    assert dataset.coriolis.values == pytest.approx(
        2 * 7.292e-5 * np.sin(np.radians(dataset.lat.values)), abs=1e-15
    )
    plane = Results(small_run("forced")).to_xarray(["surface_height"])
    assert set(plane.variables) == {"surface_height", "time", "cell", "area", "x", "y"}


def test_mistakes_are_explained(tmp_path):
    folder = copy_of("zonal", tmp_path / "run")
    results = Results(folder)
    mistakes = {
        "does not exist": lambda: Results(tmp_path / "none"),
        "is not a folder": lambda: Results(folder / "run.toml"),
        "has no history.nc.*such as .*run": lambda: Results(tmp_path),
        "did you mean vorticity": lambda: results.field("vorticty"),
        "no record at 1.2 d.*nearest is at 1 d": lambda: results.field("u", "1.2d"),
        "no record at nan": lambda: results.field("u", np.nan),
        "'noon' should be seconds": lambda: results.field("u", "noon"),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(InputError, match=message):
            mistake()
    readers = {"summary.json": "summary", "diagnostics.csv": "diagnostics", "history.nc": "times"}
    for name, attribute in readers.items():
        (folder / name).write_bytes((folder / name).read_bytes()[:700] + b"\n")
        with pytest.raises(InputError, match=f"{name}.*[Cc]opy it again"):
            getattr(results, attribute)

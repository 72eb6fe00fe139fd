"""ADCIRC's fort.13 and fort.24, and a tide's loading as the atlases lay it out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import parswe
from parswe.inputs.loading import read_loading
from parswe.inputs.quantities import DRAG_COEFFICIENT, DRAG_RATE, MANNING
from parswe.inputs.sources import LoadingFile
from tests.inputs.fields import LATITUDE, LONGITUDE, holed, read, write_grid
from tests.mesh.files import degrees, refused, sphere, write_netcdf
from tests.support import command

FORT_13 = """A title, 2 attributes
162 ! nodes
2
mannings_n_at_sea_floor
meter
1
0.025
internal_tide_friction
local_dir, C_it =1.5
3
0.0 0.0 0.0
internal_tide_friction
2
7 4.0D-5, 1e-5, -2e-5
162 1e-6 2e-6 0
mannings_n_at_sea_floor
1
12 0.04
"""


def fort_24(count=162, **speeds):
    """Node n of constituent k has k n/10⁴ m, and lags by 2n degrees."""
    return "".join(
        f"{name} SAL\n{speed}\n1\n{name}\n"
        + "".join(f"{n} \t {k * n / 1e4:.6f} {2.0 * n}\n" for n in range(1, count + 1))
        for k, (name, speed) in enumerate(speeds.items(), 1)
    )


def loading(names, mesh, **keys):
    parts, _ = read_loading(LoadingFile(**keys), names, mesh, None)
    return parts[:, 0] - 1j * parts[:, 1]


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_fort_13_gives_each_node_its_own_value_or_the_default(path, ending):
    path.write_bytes(FORT_13.replace("\n", ending).encode())
    ids = (mesh := holed()).cell_ids
    assert_allclose(read(path, mesh, MANNING), np.where(ids == 12, 0.04, 0.025))
    for part, at_7, at_162 in ("xx", 4e-5, 1e-6), ("yy", 1e-5, 2e-6), ("xy", -2e-5, 0):
        found = read(path, mesh, DRAG_RATE, variable=f"internal_tide_friction_{part}")
        assert_allclose(found, at_7 * (ids == 7) + at_162 * (ids == 162))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("12 0.04\n", "", "it ends at line 17"),
        ("12 0.04", "163 0.04", "a node 163, of 162"),
        ("1e-6 2e-6 0", "1e-6 2e-6", "should each have 4 numbers"),
        ("162 !", "200 !", "the mesh has 162"),
        ("0.025", "40", "40"),
    ],
)
def test_a_faulty_fort_13_is_refused(path, old, new, words):
    path.write_text(FORT_13.replace(old, new))
    with refused(path, words):
        read(path, sphere(2), MANNING)


def test_mannings_n_is_not_taken_for_a_drag_coefficient(path):
    path.write_text(FORT_13)
    with refused("no quadratic_friction_coefficient_at_sea_floor", "manning"):
        read(path, sphere(2), DRAG_COEFFICIENT)


def test_fort_24_gives_each_constituent_by_its_name(path):
    path.write_text(fort_24(K1="0.000072921158", M2="0.000140518903", **{"2N2": "0"}))
    ids = (mesh := holed()).cell_ids
    expected = np.outer([2, 3, 1], ids / 1e4 * np.exp(-2j * np.radians(ids)))
    assert_allclose(loading(["M2", "2N2", "K1"], mesh, file=path), expected, atol=1e-12)
    with refused("no amplitude of S2"):
        loading(["S2"], mesh, file=path)
    for text, words in (fort_24(M2="0.0000729"), "frequency"), (fort_24(M2=0, S2=0)[:-40], "ends"):
        path.write_text(text)
        with refused(path, words):
            loading(["M2"], mesh, file=path)


def wave(longitude, latitude, order):
    return 0.05 * np.cos(np.radians(latitude)) ** 2 * np.exp(1j * order * np.radians(longitude))


@pytest.mark.parametrize(
    "layout", ["a file each", "a variable each", "joined names", "a dimension", "waves"]
)
def test_an_atlas_is_interpolated_across_the_jump_in_its_phase(tmp_path, layout):
    tides = {
        "K1": wave(LONGITUDE, LATITUDE[:, None], 1),
        "M2": wave(LONGITUDE, LATITUDE[:, None], 2),
    }
    sizes = {name: ("lat lon", 100 * abs(z), {"units": "cm"}) for name, z in tides.items()}
    lags = {name: ("lat lon", -np.angle(z, deg=True) % 360) for name, z in tides.items()}
    file = tmp_path / "load.nc"
    if layout == "a file each":
        file = tmp_path / "{}.nc"
        for name in tides:
            write_grid(tmp_path / f"{name.lower()}.nc", amplitude=sizes[name], phase=lags[name])
    elif layout == "a variable each":
        write_grid(
            file, **{f"{n}_amp": sizes[n] for n in tides}, **{f"{n}_pha": lags[n] for n in tides}
        )
    elif layout == "joined names":
        write_grid(
            file, **{f"{n}amp": sizes[n] for n in tides}, **{f"phase{n}": lags[n] for n in tides}
        )
    elif layout == "waves":
        both = np.array([*tides.values()])
        write_grid(
            file,
            names=("wave nct", np.array([list("K1"), list("M2")], "S1")),
            ha=("wave lat lon", abs(both)),
            hp=("wave lat lon", -np.angle(both, deg=True), {"units": "degree, GMT"}),
        )
    else:
        both = np.array([*tides.values()])
        write_grid(
            file,
            con=("nc nct", np.array([list("k1  "), list("m2  ")], "S1")),
            ha=("nc lat lon", abs(both)),
            hg=("nc lat lon", -np.angle(both), {"units": "radians"}),
        )
    expected = [wave(*degrees(sphere(2)), order) for order in (2, 1)]
    assert_allclose(loading(["M2", "K1"], sphere(2), file=file), expected, atol=1e-4)


def test_a_loading_that_may_be_another_constituents_or_in_radians_is_refused(tmp_path):
    def write(name, lag, size=0.01):
        fields = {"amplitude": np.full(42, size), "phase": np.linspace(0, lag, 42)}
        return write_netcdf(tmp_path / name, {k: ("nCells", v) for k, v in fields.items()})

    for names, file, words in [
        (["M2"], write("s2_load.nc", 300), "is of S2, and the tide has M2"),
        (["M2", "S2"], write("load.nc", 300), "does not say which constituent"),
        (["M2"], write("k1sal.nc", 300), "is of K1, and the tide has M2"),
        (["N2"], write("run2.nc", 300, 0.6), "more than the whole equilibrium tide of N2"),
        (["M2"], write("m2.nc", 6), "may be in radians"),
    ]:
        with refused(words):
            loading(names, sphere(1), file=file)


def test_adcircs_files_fit_their_mesh_once_it_is_repaired(engine, tmp_path):
    """The wall faces an obtuse angle, and is split."""
    x, y = np.array([[0, 10, 5, 0, 10, 5], [0, 0, 2, 7, 7, 12]]) * 1e4
    triangles = [[0, 1, 2], [0, 2, 3], [2, 1, 4], [2, 4, 3], [3, 4, 5]]
    said = {"cf_role": "mesh_topology", "topology_dimension": 2, "node_coordinates": "x y"}
    variables = {name: ("node", v, {"units": "m"}) for name, v in {"x": x, "y": y}.items()} | {
        "mesh": ("", 0, said | {"face_node_connectivity": "element"}),
        "element": ("nele nvertex", np.array(triangles, "i4")),
        "depth": ("node", np.full(6, 30.0)),
    }
    command("mesh", "repair", write_netcdf(tmp_path / "raw.nc", variables), tmp_path / "mesh.nc")
    rows = "".join(f"{n} {0.02 + 1e-8 * north}\n" for n, north in enumerate(y, 1))
    name = "mannings_n_at_sea_floor"
    (tmp_path / "fort.13").write_text(f"title\n6\n1\n{name}\nnone\n1\n0\n{name}\n6\n{rows}")
    forcing, lines = {"quadratic_drag": {"manning": {"file": tmp_path / "fort.13"}}}, []
    config = parswe.configure("gravity-wave", mesh={"file": tmp_path / "mesh.nc"}, forcing=forcing)
    with parswe.Model(config, engine, lines.append) as model:
        found = model.forces.context.series(model.config.forcing.quadratic_drag)[1].at(0.0)
        assert model.cell_count > 6
        assert_allclose(found, 0.02 + 1e-8 * model.domain.y)
    assert any("depth is not taken as the bottom" in line for line in lines)

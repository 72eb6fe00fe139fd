"""What open boundaries read: a mesh's names, fort.15, atlases, and values on their own cells."""

import contextlib

import numpy as np
import pytest

import parswe
from parswe.forcing.boundaries.sheet import read_sheet
from parswe.inputs.adcirc_tides import read_boundary_tides
from parswe.inputs.constituents import phasors
from parswe.inputs.sources import FieldFile
from tests.forcing.seas import WEST, channel, open_channel, surface_along
from tests.mesh.files import write_netcdf
from tests.support import ROOT, command

# 3 by 3 nodes, with open boundaries down the west side and on the east side's lower half.
FORT_14 = "\n".join(
    ["squares", "8 9"]
    + [f"{n + 1} {n % 3 * 1e4} {n // 3 * 1e4} 10" for n in range(9)]
    + [f"{k + 1} 3 {n} {n + 1} {n + 4}" for k, n in enumerate((1, 2, 4, 5))]
    + [f"{k + 5} 3 {n} {n + 4} {n + 3}" for k, n in enumerate((1, 2, 4, 5))]
    + ["2", "5", "3", "7", "4", "1", "2", "3", "6", "0", "0", ""]
)
FORT_15 = """a run
its id
0 ! NWS
9.81 ! G
0.005
3.0 ! DT
0.75 ! STATIM
0.25 ! REFTIM
1 ! NTIF
M2
0.242 0.000140518902509 0.693 1.021 98.8
2 = NBFR
M2 ! a tag
1.40518902509D-4, 1.02, 100.0 frequency, factor and argument
2N2
0.000135240496464 0.9 20.0
M2
0.1 10 ! the first node
0.2 20
0.3 30
0.4 40
0.5 50
2N2
0.05 300
0.05 300
0.05 300
0.01 0
0.02 0
90.0 ! ANGINN
""".replace("\n", "\r\n")


def given(model, name, time):
    """The boundary's value, in its own order."""
    [opening] = (each for each in model.boundaries.openings if each.name == name)
    on_cells = np.zeros(model.cell_count)
    on_cells[model.subdomain.mesh.cell_ids[opening.cells] - 1] = opening.signals["value"].at(time)
    return on_cells[opening.stretch.cells]


def adcirc_model(engine, folder, text=FORT_15, mesh="fort.14", keys=(), say=print, **tables):
    (folder / "fort.14").write_text(FORT_14)
    (folder / "fort.15").write_bytes(text.encode())
    sea = {"kind": "elevation", "constituents": {"file": folder / "fort.15", **dict(keys)}}
    tables |= {"mesh": {"file": folder / mesh}, "case": {"name": "gravity-wave", "height": 0}}
    return parswe.Model(parswe.configure(boundaries={"Open-2": sea}, **tables), engine, say)


def test_fort_15_gives_each_boundary_its_own_nodes_as_adcirc_does(engine, tmp_path):
    lines, time = [], 5000
    with adcirc_model(engine, tmp_path, say=lines.append) as model:
        t = time + 43200
        m2 = np.cos(1.40518902509e-4 * t + np.radians(100 - np.array([40, 50])))
        other = 0.9 * np.array([0.01, 0.02]) * np.cos(0.000135240496464 * t + np.radians(20))
        assert given(model, "open_2", time) == pytest.approx(1.02 * m2 * [0.4, 0.5] + other)
    assert any("are walls: open_1." in line for line in lines)
    dated = {"time": {"start": "2021-06-01"}, "keys": {"names": "m2"}}
    with adcirc_model(engine, tmp_path, **dated) as model:
        turned = phasors(["M2"], model.config.time.clock, time) * np.exp(-1j * np.radians([40, 50]))
        assert given(model, "open_2", time) == pytest.approx(turned.real * [0.4, 0.5])


def test_a_decomposed_mesh_keeps_its_boundaries(engine, tmp_path):
    with adcirc_model(engine, tmp_path) as model:
        expected = given(model, "open_2", 0)
    with contextlib.chdir(tmp_path):
        command("partition", tmp_path / "fort.14", 1, "--decomposed", tmp_path / "parts.nc")
    with adcirc_model(engine, tmp_path, mesh="parts.nc") as model:
        assert model.sharing.is_decomposed
        assert (given(model, "open_2", 0) == expected).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FORT_15[: FORT_15.index("0.02 0") + 6], "2N2 are cut off.* at line 28"),
        (FORT_15.replace("0.3 30\r\n", ""), "not as many as M2's"),
        (FORT_15.replace("0.3 30\r\n", "").replace("0.01 0\r\n", ""), "for 4 nodes.* has 5"),
        (FORT_15.replace("2 = NBFR", "0"), "no constituents for open boundaries"),
        (FORT_15.replace("9.81", "32.2"), "in feet"),
        (FORT_14, "neither netCDF nor a whole fort.15"),
    ],
    ids=range(6),
)
def test_a_wrong_fort_15_is_refused(engine, tmp_path, text, words):
    with pytest.raises(parswe.InputError, match=words):
        adcirc_model(engine, tmp_path, text)


def test_an_atlas_is_interpolated_as_complex_amplitudes_where_the_boundary_is(engine, tmp_path):
    """The lag passes through 360°, and the atlas ends before the far end of the channel."""
    x, y = np.array([-2e3, 2e3, 6e3]), np.array([-1e3, 1.1e4])

    def tide(x, y):
        return 0.4 + 1e-5 * x + 3e-5j * (y - 4e3)

    on_grid, place = tide(x, y[:, None]), {"units": "m"}
    variables = {"x": ("x", x, place | {"axis": "X"}), "y": ("y", y, place | {"axis": "Y"})}
    variables["amplitude"] = ("y x", 100 * np.abs(on_grid), {"units": "cm"})
    variables["phase"] = ("y x", -np.angle(on_grid, deg=True) % 360, {"units": "degrees"})
    write_netcdf(tmp_path / "s2.nc", variables)
    atlas = {"file": tmp_path / "{}.nc", "names": ["S2"]}
    sea = {"kind": "elevation", "between": WEST, "constituents": atlas}
    with open_channel(engine, {"sea": sea}) as model:
        expected = tide(0, np.linspace(1e4, 0, 5)) * np.exp(2j * np.pi / 12)
        assert given(model, "sea", 3600) == pytest.approx(expected.real)
    with pytest.raises(parswe.InputError, match="does not reach"):
        open_channel(engine, {"sea": sea | {"between": [[0, 0], [1e4, 0]]}})
    write_netcdf(tmp_path / "s2.nc", variables | {"amplitude": ("y x", 100 * np.abs(on_grid))})
    with pytest.raises(parswe.InputError, match=r"has no units, and 43\.9 m"):
        open_channel(engine, {"sea": sea})


def test_records_on_a_boundarys_own_cells_set_its_surface(engine, tmp_path):
    levels = np.outer([0, 1, 0.5], np.linspace(0.01, 0.02, 5))
    variables = {"time": ("time", [0.0, 1, 2], {"units": "hours since 2020-01-01"})}
    variables["ssh"] = ("time node", levels, {"units": "m"})
    value = {"file": write_netcdf(tmp_path / "sea.nc", variables), "variable": "ssh"}
    sea = {"kind": "elevation", "between": WEST, "value": value}
    time = {"start": "2020-01-01 00:30", "duration": "1h"}
    with open_channel(engine, {"sea": sea}, time=time) as model:
        assert surface_along(model, 0) == pytest.approx(levels[1] / 2)
        model.advance("1h")
        assert surface_along(model, 0) == pytest.approx(levels[1:].mean(axis=0), abs=1e-6)


def test_a_rivers_gauge_is_read_from_csv_and_may_only_grow_on_resuming(engine, tmp_path):
    path, rows = tmp_path / "gauge.csv", "date;Q\r\n2020-01-01;0\r\n\r\n2020-01-01 00:10;1,5\r\n"
    river = {"kind": "discharge", "between": WEST, "value": {"file": path, "scale": 1000}}

    def run(text, duration):
        path.write_text(text, "utf-8-sig")
        config = channel({"river": river}, time={"start": "2020-01-01", "duration": duration})
        return parswe.run(config, tmp_path / "out", resume=True, engine=engine, quiet=True)

    assert run(rows, 600)["inflow"]["river"] == pytest.approx(1500 * 300)
    with pytest.raises(parswe.InputError, match="line 5 should be a time and a number"):
        run(rows + "20min;", 1200)
    with pytest.raises(parswe.InputError, match="other contents"):
        run(rows.replace("1,5", "1,6") + "20min;1,5", 1200)
    assert run(rows + "20min;1,5", 1200)["inflow"]["river"] == pytest.approx(1500 * 900)


@pytest.mark.parametrize(
    "text",
    [
        "time\tQ\nUTC\tm3/s\n2020-01-01 00:00\t1\n2020-01-02 00:00\t-9999\n2020-01-03\t3\n",
        "# a gauge\n 2020-01-01 00:00  1\n2020-01-02 -9999.0\n2020-01-03T00:00Z 3\n",
        'time,Q,\n"2020-01-01", "1",\n2020-01-02,-9999,\n2020-01-03,3,\n',
    ],
    ids=["tabs", "spaces", "commas"],
)
def test_a_gauges_gap_is_not_taken_for_a_reading(tmp_path, text):
    (path := tmp_path / "gauge.txt").write_text(text)
    rows = read_sheet("value", FieldFile(file=path, missing=-9999))
    assert rows == (("2020-01-01 00:00:00", 1), ("2020-01-03 00:00:00", 3))
    assert read_sheet("value", FieldFile(file=path, missing=[]))[1][1] == -9999
    with pytest.raises(parswe.InputError, match=r"has -9999.*Set value\.missing"):
        read_sheet("value", FieldFile(file=path))
    # A third column must not pass for the hour, or for the time zone.
    for row in "2020-01-04 5 1", "2020-01-04 00:00 5 1":
        path.write_text(text + row)
        with pytest.raises(parswe.InputError, match="should be a time and a number"):
            read_sheet("value", FieldFile(file=path, missing=[]))


def test_adcircs_quarter_annulus(engine, test_data, tmp_path):
    folder = test_data / "ocean/adcirc_quarter_annulus"
    sea = {"kind": "elevation", "constituents": {"file": folder / "fort.15"}, "ramp": "2d"}
    config = parswe.configure(
        mesh={"file": folder / "fort.14"},
        case={"name": "gravity-wave", "height": 0},
        planet={"f0": 0, "gravity": 9.81},
        scheme={"kinetic_energy": "triangle"},
        boundaries={"open_1": sea},
        forcing={"quadratic_drag": {"coefficient": 0.0025}},
        time={"duration": "5d", "stepper": "forward-backward"},
        output={"every": "5d", "harmonics": ["M2"], "harmonics_from": "4d"},
    )
    parswe.run(config, tmp_path, engine=engine, quiet=True)
    amplitude, lag = np.loadtxt((folder / "fort.53").read_text().splitlines()[4::2]).T
    theirs = amplitude * np.exp(-1j * np.radians(lag))
    errors = np.abs(parswe.Results(tmp_path).harmonics.tide("M2") / theirs - 1)
    print(f"The largest error is {errors.max():.2%}.")
    assert errors.max() < 0.05


def test_shinnecocks_boundary_is_adcircs(engine, test_data):
    folder = test_data / "ocean/adcirc_shinnecock"
    assert read_boundary_tides(folder / "fort.15").names == ["M2", "N2", "S2", "K1", "O1"]
    sea = {"open_1": {"constituents": {"file": folder / "fort.15"}}}
    tables = {"mesh": {"file": folder / "fort.14"}, "boundaries": sea}
    with parswe.Model(parswe.configure(ROOT / "runs/shinnecock.toml", **tables), engine) as model:
        theirs = np.loadtxt(folder / "fort.63", skiprows=3, max_rows=75)[::-1, 1]
        assert given(model, "open_1", 7200) == pytest.approx(theirs, abs=1e-6)

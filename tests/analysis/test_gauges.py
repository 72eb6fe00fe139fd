"""Tables of gauges as people save them, and a run's error at them."""

import csv

import netCDF4
import numpy as np
import pytest

import parswe
from parswe.analysis.gauges.table import read_gauges
from parswe.mesh.assemble import assemble
from parswe.mesh.surface import Surface
from tests.analysis.known_tides import amphidrome, run_with
from tests.domains import domain_mesh
from tests.support import command

HEADING = "station,lon,lat,M2_amp,M2_phase\n"
# Each holds one gauge, Açu, at 10.5° W, 20° N, with an M2 of 0.25 m and 90°.
SPELLINGS = {
    "plain": HEADING + "Açu,-10.5,20,0.25,90",
    "0 to 360": HEADING + "Açu,349.5,20,0.25,-270\n\n",
    "hemispheres": HEADING + "Açu,10.5°W,20 N,0.25,90°",
    "west": "Site,Longitude (°W),Lat_N,M2amp,M2pha\nAçu,10.5,20,0.25,90",
    "German": "\ufeffName;LON;LAT;M2 Amplitude (cm);M2 Phase [°];;\r\n"
    "Açu;-10,5;20;25,0;90;;\r\n;;;;",
    "quoted commas": 'name,lon,lat,amp_M2_mm,g_M2\n"Açu","-10,5",20,250,"90,0"',
    "tabs": "id\tStation Name\tlat\tlon\tM2_H\tM2_G\r7\tAçu\t20\t−10.5\t.25\t9e1\r",
    "spaces": "# name lon lat M2_A M2_G\n Açu  -10.5  20  0.25  90 ",
    "comments": f"Tides by lon, lat\n# Amplitudes in cm\n{HEADING}# north\nAçu,-10.5,20,25,90",
    "sep": "sep=;\nname;x;y;M2_amp_ft;M2_phase_rad\nAçu;-10.5;20;0.82021;1.570796",
    "row of units": HEADING + ",degrees_east,degrees_north,cm,degrees\nAçu,-10.5,20,25,90",
    "long": "name,lon,lat,Constituent,amplitude_mm,phase_GMT,phase_local,amp_error\n"
    "Açu,-10.5,20,K1,999,3,4,1\nAçu,-10.5,20,m2,250,90,7,1",
    "column of units": "name,lon,lat,wave,amp,lag,units\nAçu,-10.5,20,M2,25,90,cm",
    "Mm": "name,lon,lat,Mm_amp,Mm_pha,M2_amp,M2_pha\nAçu,-10.5,20,1,2,0.25,90",
    "broken lines": 'name,lon,lat,"M2 amp\r\n(cm)",M2_G\r\n"Açu\n",-10.5,20,25,90',
    "footnote": HEADING + ",-,-,-,-\nAçu,-10.5,20,25,90\nAmplitudes in cm, lags in degrees",
    "TICON": "lat,lon,con,amp,pha,amp_std,tide_gauge_name\n20,349.5,M2,0.25,90,0.1,Açu",
    "tide gauge": "Tide gauge,Lon (WGS84),Lat (WGS 84),M2_A,M2_G\nAçu,-10.5,20,0.25,90",
    "NOAA": "Station,lon,lat,Constituent #,Name,Amplitude,Phase\n"
    "Açu,-10.5,20,1,M2,0.25,90\nAçu,-10.5,20,2,S2,0.1,3",
    "minutes": HEADING + "Açu,10°30'W,N 20 00.0,0.25,90",
    "seconds": HEADING + "Açu,-10:30:00,20° 0′ 0″ N,0.25,90",
    "columns of minutes": "name,lat_deg,lat_min,NS,lon_deg,lon_min,EW,M2_A,M2_G\n"
    "Açu,20,0,N,10,30.0,W,0.25,90",
    "columns of hemispheres": "name,lat,,lon,,M2_A,M2_G\nAçu,20,N,10.5,W,0.25,90",
    "signs and hemispheres": "name,lat,NS,lon,EW,M2_A,M2_G\nAçu,20,N,-10.5,W,0.25,90",
    "words for hemispheres": "name,lat,c1,lon,c2,M2_A,M2_G\nAçu,20,North,10.5,West,0.25,90",
    "no minutes": "name,lat,step (min),lon,Min,M2_A,M2_G\nAçu,20,6,-10.5,1,0.25,90",
    "a minimum": "name,lon,lat,Min,Max,M2_A,M2_G\nAçu,-10.5,20,1,3,0.25,90",
    "no hemisphere": "name,lon,lat,type,M2_A,M2_G\nAçu,-10.5,20,S,0.25,90",
    "a frequency": f"# Phase g of cos(wt - g), w in rad/s\n{HEADING}Açu,-10.5,20,0.25,90",
    "merged cells": "name,lon,lat,S2,,M2,\n,,,amp (m),lag,amp (cm),lag\nAçu,-10.5,20,1,2,25,90",
    "names above": ",,,S2,S2,M2,M2\nname,lon,lat,A,G,A,G\nAçu,-10.5,20,1,2,0.25,90",
    "spaces and tabs": "name lon lat M2_A M2_G\nAçu\t-10.5 \t20\t0.25\t90",
    "no units": f"# Amplitudes of M2 and Mm, 30 ft off Ft. Pierce\n{HEADING}Açu,-10.5,20,0.25,90",
    "radians": f"# Amplitudes in cm, phases in radians\n{HEADING}Açu,-10.5,20,25,1.570796",
    "UTF-16": (HEADING + "Açu,-10.5,20,0.25,90").encode("utf-16"),
    "Windows": (HEADING + "Açu,-10.5,20,0.25,90").encode("cp1252"),
}
MISTAKES = {
    HEADING + "a,-10,5,20,0,25,90": "line 2: there are 7 values under 5 headings",
    HEADING + '"a\nb",1,2,3,4\nc,1,2,3,?4': "line 4: M2_phase",
    HEADING + "a,20,120,0.2,90": "not swapped",
    HEADING + "a,20,20,0.2x,90": "M2_amp is '0.2x'",
    HEADING + "a,20,20,-0.2,90": "is negative",
    HEADING + 'a,20.5,20,"1,250",90': "both points",
    HEADING: "no gauges",
    "": "no heading",
    "PK\x03\x04": "is not text",
    "lon,lat,M2_amp,M2_phase_local\n1,2,3,4": "no amplitude with its Greenwich phase",
    "lon,lat,M2_amp,M2_H,M2_G\n1,2,3,4,5": "both 'M2_amp' and 'M2_H'",
    "lon,lat,M2_amp_cm,M2_G,S2_amp,S2_G\n1,2,3,4,5,6": "S2_amp has no unit",
    "lon,lat,amp,phase\n1,2,3,4": "does not say which constituent",
    "x_km,y_km,M2_amp,M2_G\n1,2,3,4": "on a sphere",
}


def saved(folder, text):
    path = folder / "gauges.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_is_the_same_gauge(name, tmp_path):
    table = read_gauges(saved(tmp_path, SPELLINGS[name]), True)
    assert table.names == ["Açu"]
    assert (table.places % 360).tolist() == [[349.5, 20]]
    assert table.tides["M2"] == pytest.approx([-0.25j], abs=1e-6)


@pytest.mark.parametrize("text", MISTAKES)
def test_a_doubtful_table_is_refused(text, tmp_path):
    with pytest.raises(parswe.InputError, match=MISTAKES[text]):
        read_gauges(saved(tmp_path, text), True)


def test_stations_are_not_taken_for_tides_and_local_phases_are_doubted(tmp_path):
    text = "# Phases in local time\nname,lon,lat,amp,phase\nS2,-0 30 36,1,1,20\nS4,2,1,1,30"
    table = read_gauges(saved(tmp_path, text), True, constituents=["M2"])
    assert (table.names, list(table.tides)) == (["S2", "S4"], ["M2"])
    assert table.places[0, 0] == pytest.approx(-0.51)
    assert "local phases" in table.notes[0]


def test_missing_values_keep_their_rows(tmp_path):
    gaps = [",", "NA,1", "-999,-999", "0.2,999.9", "99.99,1", "-9.99,1", "9.97e36,1", "0.2"]
    rows = [f"NA,{lon},0,{gap}\n" for lon, gap in enumerate([*gaps, "0.99,-99"])]
    table = read_gauges(saved(tmp_path, HEADING + "".join(rows)), True)
    assert table.names == ["NA"] * 9
    assert np.isnan(table.tides["M2"]).tolist() == [True] * 8 + [False]


@pytest.fixture(scope="module")
def basin(tmp_path_factory):
    mesh = domain_mesh("box")
    tide = amphidrome(*mesh.points.T[:2])
    return run_with(tmp_path_factory.mktemp("basin"), mesh, M2=tide, K1=tide)


def table_of(folder, gauges, scale=1, unit=""):
    """Each gauge is its name, x and y in km, and its tide."""
    rows = [f"{n},{x},{y},{scale * abs(z)},{-np.angle(z, True)}\n" for n, x, y, z in gauges]
    return saved(folder, f"name,x (km),y (km),M2_amplitude{unit},M2_phase\n" + "".join(rows))


def test_errors_are_those_of_complex_amplitudes_and_no_gauge_is_lost(basin, tmp_path):
    gauges = [
        ("007", 700, 521, amphidrome(7e5, 5.21e5) + 0.03),
        ("=1+1", 435, 515, amphidrome(4.35e5, 5.15e5) + 0.04j),
        ("ashore", 300, -20, amphidrome(3e5, 0)),
        ("inland", 300, -400, 0.3),
        ("lost", "", "", 0.3),
        ("silent", 500, 500, np.nan),
    ]
    found = parswe.compare_gauges(basin, path := table_of(tmp_path, gauges))
    expected = np.array([0.03, 0.04, 0, np.nan, np.nan, np.nan]) / np.sqrt(2)
    np.testing.assert_allclose(found.errors["M2"], expected, atol=1e-12)
    assert found.totals == {"M2": pytest.approx(0.05 / np.sqrt(6))}
    for within, count in ("10km", 2), (5e5, 4):
        errors = parswe.compare_gauges(basin, path, "m2", within=within).errors["M2"]
        assert np.isfinite(errors).sum() == count

    said = command("gauges", basin.folder, path, "--output", tmp_path)
    assert "an error of 2.04 cm at 3 of 6 gauges" in said and "taken as metres" in said
    assert "lacks it: K1" in said and (tmp_path / "gauges-M2.png").exists()
    text = (tmp_path / "gauges-errors.csv").read_text()
    rows = list(csv.DictReader(text.splitlines()))
    assert '\n"007",' in text and rows[1]["station"] == "'=1+1"
    assert [row["status"] for row in rows[2:]] == [
        "moved 20 km to the water",
        "left out: 400 km from the water",
        "left out: no position",
        "left out: no value",
    ]
    (tmp_path / "gauges-errors.csv").write_text("mine")
    with pytest.raises(parswe.InputError, match="parswe did not write it"):
        found.save(tmp_path)


def test_centimetres_never_pass_as_metres(basin, tmp_path):
    # So small a tide that its centimetres would be plausible metres.
    gauges = [("a", 450, 520, amphidrome(4.5e5, 5.2e5))]
    with pytest.raises(parswe.InputError, match="may not be metres"):
        parswe.compare_gauges(basin, path := table_of(tmp_path, gauges, 100))
    assert parswe.compare_gauges(basin, path, units="cm").totals["M2"] < 1e-12
    assert "Check the units" in parswe.compare_gauges(basin, path, units="m").describe()
    with pytest.raises(parswe.InputError, match="both cm and mm"):
        parswe.compare_gauges(basin, table_of(tmp_path, gauges, 100, "_cm"), units="mm")


def test_nothing_to_compare_is_an_error(basin, tmp_path):
    with pytest.raises(parswe.InputError, match="the nearest is 900 km off"):
        parswe.compare_gauges(basin, table_of(tmp_path, [("a", 500, -900, 1)]))
    with pytest.raises(parswe.InputError, match="has S2, and the run has M2, K1"):
        parswe.compare_gauges(basin, saved(tmp_path, "x,y,S2_a,S2_g\n1,1,1,1"))
    with pytest.raises(parswe.InputError, match="on a plane"):
        parswe.compare_gauges(basin, saved(tmp_path, SPELLINGS["plain"]))


def test_a_run_that_stopped_early_says_so(tmp_path):
    mesh = domain_mesh("sphere")
    run = run_with(tmp_path, mesh, reached=1.5, M2=np.full(mesh.cell_count, -0.25j))
    found = parswe.compare_gauges(run, saved(tmp_path, SPELLINGS["0 to 360"]))
    assert found.totals["M2"] < 1e-12 and "stopped early" in found.describe()


def test_adcirc_s_world_is_as_far_from_the_islands_as_scipy_finds(test_data, tmp_path):
    with netCDF4.Dataset(test_data / "ocean/adcirc_global/fort.53.nc") as file:
        file.set_auto_mask(False)
        surface = Surface(6.371e6)
        nodes = file["x"][:], file["y"][:]
        mesh = assemble(surface.points_at(*nodes), file["element"][:] - 1, surface)
        tide = file["amp"][:, 0] * np.exp(-1j * np.radians(file["phs"][:, 0]))
    run, table = (
        run_with(tmp_path, mesh, M2=tide[mesh.cell_ids - 1]),
        test_data / "ocean/island_gauges.csv",
    )
    found = parswe.compare_gauges(run, table)
    assert np.isfinite(found.errors["M2"]).sum() == 75
    # By scipy.interpolate.griddata, which is too slow to repeat here.
    assert found.totals["M2"] == pytest.approx(0.11279, abs=1e-4)
    assert "11.3 cm at 75 of 75 gauges, where the tide's own size is 28.2 cm" in found.describe()

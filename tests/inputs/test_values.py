import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from parswe.inputs.quantities import BOTTOM, STRESS, THICKNESS, TRACER, WIND
from tests.inputs.fields import LATITUDE, LONGITUDE, cap, read, smooth, write_cells, write_grid
from tests.mesh.files import refused, sphere, write_netcdf

GAP = 0.125
NCEP = {"scale_factor": np.float32(0.01), "add_offset": np.float32(202.65)}


@pytest.mark.parametrize("flavour", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    ("kind", "stored", "said", "expected"),
    [
        ("f4", [1, -999.9], {"missing_value": -999.9}, [1, GAP]),
        ("f8", [1, -999.9], {"missing_value": np.float32(-999.9)}, [1, GAP]),
        ("f4", [1, -5, -6], {"missing_value": np.array([-5, -6], "i2")}, [1, GAP, GAP]),
        ("f4", [1, -5], {"missing_value": "-5."}, [1, GAP]),
        ("f4", [1, -5, 1e20], {"missing_value": "-5.f, 1.D20"}, [1, GAP, GAP]),
        ("f4", [1, 1e20, -5], {"_FillValue": 1e20, "missing_value": -5.0}, [1, GAP, GAP]),
        ("f4", [1, 9.96921e36, np.inf], {}, [1, GAP, GAP]),
        ("f4", [0.1, 0.2, -1], {"valid_range": [0, 0.1]}, [0.1, GAP, GAP]),
        ("i2", [1, -32767], {}, [1, GAP]),
        ("i1", [-56, -1], {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [200, GAP]),
        ("i2", [-536, 4], {"_Unsigned": "true", "scale_factor": 0.5}, [32500, 2]),
        ("i2", [300, -301], {"scale_factor": 0.01, "valid_min": np.int16(-300)}, [3, GAP]),
        ("i2", [4, -9990], {"scale_factor": 0.1, "missing_value": -999.0}, [0.4, GAP]),
        (
            "i2",
            [-20000, 35, 32766],
            NCEP | {"valid_range": np.float32([-125, 160]), "missing_value": np.int16(32766)},
            [2.65, GAP, GAP],
        ),
        ("i2", [5000, -5000], {"scale_factor": 1e-4, "valid_range": [-1e3, 1e3]}, [0.5, -0.5]),
        (
            "i2",
            [500, 30001],
            {"scale_factor": 0.01, "add_offset": -100.0, "valid_range": [0, 3e4]},
            [-95, 200.01],
        ),
    ],
)
def test_values_are_unpacked_and_gaps_are_known(path, flavour, kind, stored, said, expected):
    write_cells(path, np.array(stored, kind), flavour=flavour, **said)
    assert_allclose(read(path, sphere(), extend=GAP), np.resize(expected, 42), rtol=1e-5)


def test_a_big_endian_variable_is_read_with_its_marks(path):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("nCells", 42)
        variable = file.createVariable("a", ">i2", "nCells", endian="big")
        variable[:] = np.resize([258, -5], 42)
        variable.setncatts({"missing_value": np.int16(-5), "scale_factor": 0.5})
    assert_allclose(read(path, sphere(), extend=GAP), np.resize([129, GAP], 42))


def with_gaps(values, mark):
    values[2::5, 2::5] = mark
    return values


@pytest.mark.parametrize(
    ("mark", "kind"),
    [(m, "f4") for m in ("-999", "-999.9", "-9999", "-32767", "1e+20", "-1e+20", "1e+10")]
    + [("-2147483648", "i4")],
)
def test_an_undeclared_fill_is_refused_until_it_is_named(path, mark, kind):
    write_grid(path, dye=("lat lon", with_gaps(np.ones((90, 180), kind), float(mark))))
    with refused(path, f"dye is {mark} at longitude", "undeclared fill", f"missing = {mark} "):
        read(path, sphere(2))
    assert_allclose(read(path, sphere(2), missing=float(mark)), 1)
    assert abs(read(path, sphere(2), missing=[])).max() > 100


@pytest.mark.parametrize("mark", [-999, -999.9, -9999])
def test_a_fill_is_found_among_real_depths(path, mark):
    heights = 3000 * smooth(LONGITUDE, LATITUDE[:, None]) - 4000
    write_grid(path, z=("lat lon", np.where(heights > -2000, mark, heights + 1500).astype("f4")))
    with refused(path, f"z is {mark} at"):
        read(path, sphere(3), BOTTOM)


@pytest.mark.parametrize(
    "depths",
    [[999], [999, 1000, 998], np.arange(958, 1000), np.linspace(900, 1100, 42).clip(max=999)],
)
def test_water_may_be_999_metres_deep(path, depths):
    write_cells(path, np.array(depths, float), "depth")
    assert_allclose(read(path, sphere(), BOTTOM), -np.resize(depths, 42))


@pytest.mark.parametrize("name", ["etopo20.cdf", "etopo60.cdf"])
def test_real_regions_raise_no_alarm(test_data, name):
    heights = [
        read(test_data / "ocean" / name, cap(*place), BOTTOM, average=True).mean()
        for place in [(180, 0), (0, -90), (85, 35)]
    ]
    assert heights[0] < -4000 and 2000 < heights[1] < heights[2]


@pytest.mark.parametrize(
    ("quantity", "value", "units"), [(THICKNESS, 4000, "km"), (STRESS, 250, "N m-2")]
)
def test_an_absurd_magnitude_is_refused(path, quantity, value, units):
    with refused(path, f"a is {value} at longitude", f"cannot be {quantity.name}", "units"):
        read(write_cells(path, [1.0, value], units=units), sphere(), quantity)


def test_an_undeclared_fill_is_found_before_it_is_unpacked(path):
    packed = (3000 * smooth(LONGITUDE, LATITUDE[:, None])).astype("i2")
    write_grid(path, a=("lat lon", with_gaps(packed, -32768), {"scale_factor": 0.001}))
    with refused(path, "undeclared fill", "missing = -32.768 "):
        read(path, sphere(3))
    assert abs(read(path, sphere(3), missing=-32.768)).max() < 3.4


def test_a_peak_may_take_the_largest_packed_number(path):
    packed = np.arange(-32766, -32766 + 642, dtype="i2")
    packed[5] = 32767
    write_netcdf(path, {"a": ("nCells", packed, {"scale_factor": 0.001})})
    assert_allclose(read(path, sphere(3)), packed / 1000)


def speckled(*marks, size=1.0):
    """642 smooth values, of which a few are marks."""
    values = size * np.sin(np.arange(642.0))
    values[5 : 5 + len(marks)] = marks
    return values


@pytest.mark.parametrize("mark", [32767, -32768, -9999])
def test_a_rare_packed_fill_is_found(path, mark):
    packed = speckled(mark, size=3000).astype("i2")
    write_netcdf(path, {"a": ("nCells", packed, {"scale_factor": 0.001})})
    with refused(path, "undeclared fill", f"missing = {mark / 1000} "):
        read(path, sphere(3))


@pytest.mark.parametrize(
    ("quantity", "marks"),
    [(TRACER, [-9999, -9998]), (TRACER, [-888, -777]), (TRACER, [-9.99]), (BOTTOM, [-1000])]
    + [(TRACER, [-10000]), (TRACER, [-999000000])]
    + [(quantity, [mark]) for quantity in (STRESS, WIND) for mark in (99, 99.9, 99.99)],
)
def test_each_outlier_that_looks_like_a_fill_must_be_named(path, quantity, marks):
    write_netcdf(path, {"a": ("nCells", speckled(*marks).astype("f4"))})
    for count, mark in enumerate(marks):
        with refused(path, "undeclared fill", f"missing = {mark} "):
            read(path, sphere(3), quantity, missing=marks[:count] or None, extend=0)
    assert abs(read(path, sphere(3), quantity, missing=marks, extend=0)).max() <= 1


@pytest.mark.parametrize(
    ("quantity", "values"),
    [
        (TRACER, speckled(1e12, size=0)),
        (TRACER, speckled(1e6, size=0)),
        (TRACER, speckled(99)),
        (WIND, speckled(-9.99, size=8)),
        (BOTTOM, np.resize([-1000.0, -100.0], 642)),
    ],
)
def test_sources_and_steps_are_no_fills(path, quantity, values):
    write_netcdf(path, {"a": ("nCells", values)})
    assert_allclose(read(path, sphere(3), quantity), values)

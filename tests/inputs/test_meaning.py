import numpy as np
import pytest
from numpy.testing import assert_allclose

from parswe.inputs.quantities import BOTTOM, STRESS, THICKNESS, TRACER, VELOCITY, WIND
from parswe.inputs.units import conversion_factor
from tests.inputs.fields import EAST, LATITUDE, LONGITUDE, NORTH, read, reader, write_cells
from tests.mesh.files import refused, sphere, write_netcdf

SPELLINGS = [
    ("N m-2", 1, "N/m^2|N m**-2|Pa|PA|N/M2|Nm-2|N.m-2|N/m²|Nt/m2|newton meter-2|kgm-1s-2|(N/m2)"),
    ("N m-2", 0.1, "dyne/cm2|DYNES/CM**2|dyne/centimeter^2|1e-1 Pa|10**-1 N m-2"),
    ("N m-2", None, "m s-1|N m**-2 s|W m-2|m2 s-2|N m-2 x 100|N/m2 (x100)|N/m2 * 100"),
    ("m s-1", 1, "m s^{-1}|M/S|ms-1|m s -1|m s−1|meters per second|m/sec|m s-1 at 10 m"),
    ("m s-1", 1852 / 3600, "knots|kt|KTS"),
    ("m s-1", None, "m|m/s2|m2/s|m/s per fortnite|m s-1 sample-1"),
    ("m", 1, "METERS|M|gpm|meters below geoid|meters_below_sea_level|m a.s.l.|m (WGS-84)"),
    ("m", 0.3048, "ft|FEET|feet above MSL"),
    ("m", 1.8288, "fathoms|fm|FM|fms below datum"),
    ("m", 1200 / 3937, "US_survey_foot|US survey feet|Foot_US|us-ft|ftUS"),
    ("m", 0.01, "0.01 m|cm|centimeter|m/100"),
    ("m", None, "m s-1|m**2 s**-2|degrees|1|m*100|m in thousands|level"),
    ("s-1", 1, "1/s|/s|per second|radians s^-1|S-1"),
    ("s-1", 1e-5, "10-5 s-1|1e-5 s-1"),
]


@pytest.mark.parametrize(("wanted", "factor", "spellings"), SPELLINGS)
def test_units_are_known_however_they_are_spelt(wanted, factor, spellings):
    found = {units: conversion_factor(units, wanted) for units in spellings.split("|")}
    assert found == dict.fromkeys(found, factor and pytest.approx(factor, rel=1e-5))


FLUX = {"name": "uflx", "long_name": "Monthly Mean of Momentum Flux, U-component"}


@pytest.mark.parametrize(
    ("quantity", "said", "keys", "factor"),
    [
        (STRESS, {"units": "dyne/cm2"}, {}, 0.1),
        (STRESS, {"units": "dyne/cm2"}, {"scale": 0.1}, 0.1),
        (STRESS, {"units": "dyne/cm2"}, {"scale": 2, "units": "dyne/cm2"}, 0.2),
        (STRESS, {"units": "dyne/cm2"}, {"scale": 2, "units": "Pa"}, 2),
        (STRESS, {"units": "N m**-2 s"}, {"scale": 1 / 3600}, 1 / 3600),
        (STRESS, {"units": "Pa"}, {"scale": 0.5}, 0.5),
        (STRESS, {"positive": "down"}, {}, 1),
        (STRESS, {"positive": "up"}, {}, -1),
        (STRESS, {"long_name": "zonal stress, positive upward"}, {}, -1),
        (STRESS, {"long_name": "momentum flux, u-component (positive down)"}, {}, 1),
        (VELOCITY, {"long_name": "current (positive westward)"}, {}, -1),
        (STRESS, FLUX, {"scale": -1}, -1),
        (STRESS, FLUX, {"positive": "up"}, -1),
        (STRESS, FLUX, {"positive": "down"}, 1),
        (VELOCITY, {"units": "cm/s", "positive": "west"}, {}, -0.01),
        (TRACER, {"units": "km", "positive": "down"}, {"scale": 3}, 3),
        (BOTTOM, {"units": "km"}, {}, 1000),
        (BOTTOM, {"units": "km"}, {"scale": 1000}, 1000),
        (BOTTOM, {"units": "km", "positive": "down"}, {"scale": -1000}, -1000),
        (BOTTOM, {"positive": "down"}, {}, -1),
        (BOTTOM, {"positive": "down"}, {"scale": -1}, -1),
        (BOTTOM, {"positive": "down"}, {"positive": "up"}, 1),
        (BOTTOM, {}, {"positive": "down", "scale": 0.5}, -0.5),
        (BOTTOM, {"name": "z", "units": "m**2 s**-2"}, {"scale": 1 / 9.81}, 1 / 9.81),
    ],
)
def test_a_conversion_is_made_once(path, quantity, said, keys, factor):
    assert_allclose(read(write_cells(path, 4.0, **said), sphere(), quantity, **keys), 4 * factor)


@pytest.mark.parametrize(
    ("quantity", "said", "keys", "words"),
    [
        (STRESS, {"units": "m s-1"}, {}, ['"m s-1"', "a stress", "velocity_x"]),
        (STRESS, {"standard_name": "eastward_wind"}, {}, ["a stress"]),
        (STRESS, {"units": "m s-1"}, {"scale": -1}, ["a stress"]),
        (STRESS, {"units": "N m**-2 s"}, {}, ["accumulated", "scale"]),
        (STRESS, FLUX, {}, ["momentum flux", 'positive = "up"']),
        (STRESS, FLUX | {"name": "Momentum_flux_u-component_surface"}, {}, ['positive = "up"']),
        (STRESS, {"long_name": "upward flux of eastward momentum"}, {}, ['positive = "up"']),
        (WIND, {"units": "Pa"}, {}, ['"Pa"', "a wind", "key units"]),
        (BOTTOM, {"units": "m**2 s**-2"}, {}, ["geopotential", "scale"]),
        (BOTTOM, {"units": "km"}, {"scale": 500}, ["scale = 500", 'units = "km"', 'units = "m"']),
        (THICKNESS, {}, {"positive": "down"}, ["positive is a key for"]),
    ],
)
def test_a_doubtful_conversion_is_refused(path, quantity, said, keys, words):
    with refused(path, *words):
        read(write_cells(path, 4.0, **said), sphere(), quantity, **keys)


@pytest.mark.parametrize(
    ("said", "values", "sign"),
    [
        ({"name": "ROSE", "long_name": "RELIEF OF THE SURFACE OF THE EARTH"}, [-9, 2], 1),
        ({"name": "elevation", "standard_name": "height_above_mean_sea_level"}, [-9, 2], 1),
        ({"name": "zb", "standard_name": "height_above_reference_ellipsoid"}, [9, 2], 1),
        ({"name": "orog", "standard_name": "surface_altitude"}, [0, 9], 1),
        ({"name": "HGT", "description": "Terrain Height"}, [-1, 9], 1),
        ({"name": "deptho", "standard_name": "sea_floor_depth_below_geoid"}, [9, 2], -1),
        ({"name": "h", "long_name": "bathymetry at RHO-points"}, [9, 2], None),
        ({"name": "Bathymetry"}, [0, 9], None),
        ({"name": "Bathymetry"}, [0, -9], 1),
        ({"long_name": "bottom height above reference depth"}, [9, 2], 1),
        ({"long_name": "depth below the reference height"}, [9, 2], -1),
        ({"long_name": "height below sea level"}, [9, 2], None),
        ({"name": "bottomDepth"}, [9, 2], -1),
        ({"name": "depth"}, [9, 9, -1], -1),
        ({"name": "depth"}, [-9, 0], 1),
        ({"units": "meters below geoid"}, [9, 2], -1),
        ({"name": "topo", "long_name": "topography (positive down)"}, [9, -2], -1),
        ({"name": "depth"}, [-9, -9, 1], None),
        ({"name": "bathymetry"}, [-9, 2], None),
        ({"name": "depth", "long_name": "height of the bed"}, [9, 2], None),
    ],
)
def test_a_bottom_is_known_for_heights_or_depths(path, said, values, sign):
    write_cells(path, np.array(values, float), **said)
    if sign is None:
        with refused(path, "which way", 'positive = "up"'):
            read(path, sphere(), BOTTOM)
    else:
        assert_allclose(read(path, sphere(), BOTTOM), sign * np.resize(values, 42))


def test_one_line_says_what_was_read_and_how(path):
    said = {"units": "km", "positive": "down", "scale_factor": 0.01}
    depth = ("time lat lon", np.full((2, 90, 180), 4, "i2"), said)
    axes = {"lon": ("lon", LONGITUDE, EAST), "lat": ("lat", LATITUDE, NORTH)}
    opened = reader(write_netcdf(path, axes | {"depth": depth}), sphere(), BOTTOM)
    opened.read(1)
    assert opened.describe(1) == (
        "depth of sample.dat, record 1 of 2, unpacked, from km to m by 1000, as depths, positive "
        "down, interpolated from its longitude-latitude grid of 180 by 90: -40 to -40 m"
    )

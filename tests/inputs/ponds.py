"""Still water on a periodic plane with no rotation, where u is the integral of τ/(ρ h)."""

import numpy as np

import parswe
from tests.mesh.files import write_netcdf

DAY, SIDE, DEPTH = 86400.0, 4e6, 100.0
MESH = {"kind": "rectangle", "length_x": SIDE, "length_y": SIDE, "cells_x": 4, "periodic": "both"}
POND = {
    "mesh": MESH,
    "case": {"name": "gravity-wave", "depth": DEPTH, "height": 0},
    "planet": {"gravity": 0.02, "f0": 0},
}
STEPPERS = ("rk4", "forward-backward", "conserving")
_AXES = {name: (name, np.arange(0, SIDE, SIDE / 4), {"units": "m"}) for name in "xy"}


def pond(**tables):
    return parswe.configure(**POND | tables)


def write_fields(path, fields, times=None, units="days since 2020-01-01", **said):
    """Each field is uniform, with a value for each time. Returns the file's table."""
    along = "y x" if times is None else "time y x"
    variables = {
        name: (along, np.multiply.outer(values, np.ones((4, 4)))) for name, values in fields.items()
    }
    time = None if times is None else ("time", times, {"units": units, **said})
    return {"file": str(write_netcdf(path, {**_AXES, "time": time, **variables}))}


def write_series(path, values, times=None, units="days since 2020-01-01", **said):
    return write_fields(path, {"a": values}, times, units, **said)


def impulse(model):
    """That of the stress so far, x + iy, in N/m² times days."""
    return (model.field("u") + 1j * model.field("v")).mean() * 1000 * DEPTH / DAY

"""A small channel at rest, whose ends may be opened."""

import numpy as np

import parswe
from parswe.config import load_config

WIDTH = 1e4
WEST, EAST = [[0, WIDTH], [0, 0]], [[2 * WIDTH, 0], [2 * WIDTH, WIDTH]]
_TABLES = {
    "mesh": {"kind": "rectangle", "length_x": 2 * WIDTH, "length_y": WIDTH, "cells_x": 8},
    "case": {"name": "gravity-wave", "height": 0},
    "planet": {"f0": 0, "gravity": 9.81},
    "topography": -10,
}


def channel(boundaries, **tables):
    return load_config(_TABLES, {"boundaries": boundaries}, tables)


def open_channel(engine, boundaries, say=print, **tables):
    return parswe.Model(channel(boundaries, **tables), engine, say)


def surface_along(model, x):
    """From north to south."""
    along, across = model.coordinates()
    cells = np.flatnonzero(along == x)
    return (model.field("thickness") + model.field("topography"))[cells[np.argsort(-across[cells])]]

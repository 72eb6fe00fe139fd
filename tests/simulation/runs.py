"""A small forced run round an island, and the comparison of two output folders."""

import numpy as np

import parswe
from tests.support import difference, read_diagnostics, read_history

DT = 200
TABLES = {
    "mesh": {"kind": "annulus", "spacing": 8e4},
    "case": {"name": "turbulence", "band": [2, 3], "speed": 2.0, "depth": 500.0},
    "forcing": {
        "wind": {"pattern": "single-gyre", "period": 5000},
        "viscosity": {"coefficient": 1e4, "walls": "no-slip"},
    },
    "tracers": {"dye": {"centre": [4e5, 0], "width": 2e5}},
    "time": {"dt": DT, "duration": 20 * DT, "tolerance": 1e-8},
    "output": {"every": 5 * DT, "means": ["u"], "probes": {"pier": [4e5, 0]}},
}


def island(**changes):
    """The run's settings, with each keyword's keys laid over its table."""
    tables = {name: TABLES.get(name, {}) | changes.get(name, {}) for name in TABLES | changes}
    return parswe.configure(**tables)


def run_to_step(step, config, folder, **options):
    """Run, or resume, and stop after so many steps in all."""
    stops = parswe.Stops()

    def watch(model):
        if model.steps == step:
            stops.request()

    options = {"quiet": True, "resume": True} | options
    return parswe.run(config, folder, stops=stops, callbacks=[watch], **options)


def _read_tides(folder):
    harmonics = parswe.Results(folder).harmonics
    return {name: harmonics.tide(name) for name in harmonics.constituents}


def assert_same_results(folder, expected, tolerance=0.0):
    """With no tolerance, bit for bit. Otherwise the solver may have gone another way."""
    for read in read_history, read_diagnostics, _read_tides, lambda at: parswe.Results(at).probes:
        found, wanted = read(folder), read(expected)
        assert found.keys() == wanted.keys()
        for name in wanted:
            if not tolerance:
                np.testing.assert_array_equal(found[name], wanted[name], name)
            elif name != "iterations":
                assert difference(found[name], wanted[name]) < tolerance, name

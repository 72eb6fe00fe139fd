"""Output folders that several tests read, each made once."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from parswe import api
from tests.domains import LENGTH, Named, Rough

_ROUGH = {"planet": {"radius": LENGTH}, "time": {"duration": 20}, "output": {"every": 10}}
_TIDAL = {
    "time": {"duration": "190min", "start": "2020-03-01"},
    "output": {"harmonics": ["M8"], "harmonics_from": 0},
}
_RUNS = {
    "tidal ocean": (
        Rough(roughness=0.01, speed=0.1),
        _TIDAL | {"mesh": Named(name="two basins"), "planet": {"radius": LENGTH}},
    ),
    "tidal basin": (Rough(roughness=0.01, speed=0.1), _TIDAL | {"mesh": Named(name="box")}),
    "zonal": ("williamson2", {"mesh": {"level": 2}, "time": {"duration": "2d"}}),
    "forced": (
        Rough(roughness=0.1),
        _ROUGH
        | {
            "mesh": Named(name="annulus"),
            "forcing": {"linear_drag": {"rate": 1e-3}},
            "tracers": {"red_dye": 1.0},
            "output": {
                "every": 10,
                "fields": ["thickness", "u", "red_dye"],
                "means": ["u"],
                "precision": "float32",
                "probes": {"east_pier": [4e5, 0], "b": [0, 4e5]},
                "probe_fields": ["potential_vorticity", "red_dye"],
            },
        },
    ),
    "over the poles": (
        "williamson2",
        {
            "case": {"tilt": 90},
            "mesh": {"level": 3, "polar_pentagons": True},
            "time": {"duration": 1},
            "output": {"means": ["u", "v"]},
        },
    ),
    "date line": (
        Rough(roughness=0.1),
        _ROUGH | {"mesh": {"kind": "cap", "longitude": 175, "latitude": 30, "spacing": 1e5}},
    ),
}


@cache
def small_run(name):
    """The folder of a run above, or of white noise on one of the tests' domains."""
    folder = Path(tempfile.mkdtemp(prefix="parswe-"), name)
    atexit.register(shutil.rmtree, folder.parent, ignore_errors=True)
    case, tables = _RUNS.get(name) or (Rough(roughness=0.1), _ROUGH | {"mesh": Named(name=name)})
    api.run(api.configure(case, **tables), folder, quiet=True)
    return folder


def copy_of(name, folder):
    return Path(shutil.copytree(small_run(name), folder))

"""A script: each variant's run unbroken, stopped half way, and stopped and resumed."""

import shutil
import sys
from pathlib import Path

import parswe
from tests.forcing.flows import openings
from tests.simulation.runs import island, run_to_step

STEPPERS = ("rk4", "forward-backward", "conserving")
BANK = {"centre": [0, 4e5], "width": 1e5, "height": 450}
# Each is the changes to the island's run.
VARIANTS = {stepper: {"time": {"stepper": stepper}} for stepper in STEPPERS} | {
    "joint": {"solver": {"preconditioner": "joint"}},
    # Just over a period of M8, with the window open at the stop.
    "harmonics": {
        "time": {"dt": 600, "duration": 12000},
        "output": {"every": 3000, "harmonics": ["M8"], "harmonics_from": 500},
    },
    "quadratic": {"scheme": {"kinetic_energy": "quadratic"}},
    "factored": {
        "time": {"stepper": "conserving"},
        "scheme": {"kinetic_energy": "triangle"},
        "topography": BANK,
    },
    "weak": {
        "time": {"stepper": "forward-backward"},
        "scheme": {"kinetic_energy": "triangle", "walls": "weak"},
        "topography": BANK,
    },
    "open": {"time": {"stepper": "forward-backward"}, "boundaries": openings(500.0)},
}


def settings(variant):
    changes = VARIANTS[variant]
    return island(**changes | {"solver": changes.get("solver", {}) | {"rtol": 1e-10}})


if __name__ == "__main__":
    engine, (task, top) = parswe.start_engine(), sys.argv[1:]
    for variant in VARIANTS:
        config, folder = settings(variant), Path(top, variant)
        if task == "start":
            run_to_step(None, config, folder / "whole", engine=engine)
            run_to_step(10, config, folder / "half", engine=engine)
        resumed = folder / f"on {engine.team.size}"
        if engine.team.is_root:
            shutil.copytree(folder / "half", resumed)
        run_to_step(None, config, resumed, engine=engine)
    engine.close()

"""A script: each stepper's run unbroken, stopped half way, and stopped and resumed."""

import shutil
import sys
from pathlib import Path

import parswe
from tests.simulation.runs import island, run_to_step

STEPPERS = ("rk4", "forward-backward", "conserving")


def settings(stepper):
    return island(time={"stepper": stepper}, solver={"rtol": 1e-10})


if __name__ == "__main__":
    engine, (task, top) = parswe.start_engine(), sys.argv[1:]
    for stepper in STEPPERS:
        config, folder = settings(stepper), Path(top, stepper)
        if task == "start":
            run_to_step(None, config, folder / "whole", engine=engine)
            run_to_step(10, config, folder / "half", engine=engine)
        resumed = folder / f"on {engine.team.size}"
        if engine.team.is_root:
            shutil.copytree(folder / "half", resumed)
        run_to_step(None, config, resumed, engine=engine)
    engine.close()

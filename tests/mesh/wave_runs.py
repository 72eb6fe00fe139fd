"""A script: run gravity-wave for 50 steps on each mesh, and save the results in a folder."""

import sys
from pathlib import Path

import numpy as np

from parswe.config import load_config
from parswe.model import Model
from parswe.solvers.start import start_engine

if __name__ == "__main__":
    folder, *meshes = map(Path, sys.argv[1:])
    engine = start_engine()
    for mesh in meshes:
        tables = {"mesh": {"file": mesh}, "case": "gravity-wave", "solver": {"rtol": 1e-11}}
        with Model(load_config(tables, {"time": {"stepper": "forward-backward"}}), engine) as model:
            start = model.field("thickness")
            for _ in range(50):
                model.step()
            results = {name: model.field(name) for name in ("u", "v")} | model.drift()
            results |= {"change": model.field("thickness") - start, "time": model.time}
            if engine.team.is_root:
                np.savez(folder / f"{mesh.name}.{engine.team.size}.npz", **results)
    engine.close()

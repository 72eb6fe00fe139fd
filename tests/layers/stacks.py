"""Small stacks for the tests. As a script, it runs them on several ranks and saves the results."""

import pickle
import sys
from pathlib import Path

import numpy as np

import parswe
from parswe.config import load_config

LAYERS = {"density": [1020, 1026, 1028], "thickness": [200, 400, 800]}
CHANNEL = {"kind": "rectangle", "length_x": 6e5, "length_y": 4e5, "cells_x": 12, "periodic": "x"}
FORCING = {
    "wind": {"pattern": "jet"},
    "quadratic_drag": {"coefficient": 0.01},
    "viscosity": {"coefficient": 1e3, "walls": "no-slip"},
    "thickness_diffusion": {"coefficient": 100},
    "interface_friction": {"coefficient": 1e-3},
    "interface_relaxation": {"timescale": "5d", "depth": [220, 590]},
}
SCHEMES = {
    "rk4": {"kinetic_energy": "quadratic"},
    "forward-backward": {"kinetic_energy": "edge"},
    "conserving": {"kinetic_energy": "triangle", "walls": "weak"},
}


def wave(size, base=0.0, shift=0.0):
    return lambda x, y: base + size * np.sin(2 * np.pi * x / 6e5 + shift) * np.sin(np.pi * y / 4e5)


def stirred(stepper, *more):
    """Three layers out of balance over a bumpy bottom, under every kind of term."""
    case = parswe.InitialState(
        thickness=[wave(10, 200), wave(-10, 400), wave(-50, 800, 1)],
        u=[0.2, wave(0.1), -0.05],
        topography=wave(50, 0, 1),
    )
    tables = {"case": case, "mesh": CHANNEL, "layers": LAYERS, "scheme": SCHEMES[stepper]}
    dt = 3000 if stepper == "conserving" else 100
    time = {"stepper": stepper, "dt": dt, "duration": 6 * dt}
    others = {"forcing": FORCING, "tracers": {"dye": [1, wave(1, 2), 0]}, "solver": {"rtol": 1e-11}}
    output = {"every": 3 * dt, "means": ["u"], "probes": {"a": [3e5, 2e5]}}
    output["checkpoint_every"] = 4 * dt
    return load_config(tables, others, {"time": time, "output": output}, *more)


def traffic(engine, energy, layers):
    """The messages and the sums of a tendency, and of a few steps."""
    case = {"name": "gravity-wave"} if layers else {"name": "gravity-wave", "depth": 1400}
    forcing = {name: FORCING[name] for name in ("wind", "quadratic_drag", "viscosity")}
    tables = {"case": case, "mesh": CHANNEL, "layers": layers, "forcing": forcing}
    config = load_config(
        tables, {"scheme": {"kinetic_energy": energy}, "solver": {"preconditioner": "joint"}}
    )
    with parswe.Model(config, engine) as model:
        counts, rate = [], model.dynamics.new_state()
        model.step()
        for work in (lambda: model.dynamics.tendency(model.flow, rate), model.step):
            sent = model.team.traffic
            sent.messages = sent.reductions = 0
            work()
            counts.append((sent.messages, sent.reductions))
        return counts


def thinning(stepper):
    """A wind that drives a thin top layer off one wall."""
    forcing = {"wind": {"amplitude": 0.3, "ramp": "1d"}, "linear_drag": {"rate": 1e-5}}
    layers = {"density": [1025, 1026], "thickness": [5, 10], "abyss_density": 1028}
    tables = {"case": "double-gyre", "mesh": CHANNEL, "layers": layers}
    config = load_config(tables, {"time": {"stepper": stepper}})
    return config.model_copy(update={"forcing": load_config({"forcing": forcing}).forcing})


if __name__ == "__main__":
    folder, engine = Path(sys.argv[1]), parswe.start_engine()
    for stepper in SCHEMES:
        split = {"partition": folder / "middle-empty"} if stepper == "conserving" else {}
        config = stirred(stepper, {"mesh": split})
        parswe.run(config, folder / stepper, resume=True, engine=engine, quiet=True)
    found = {
        energy: [traffic(engine, energy, layers) for layers in (None, LAYERS)]
        for energy in ("edge", "quadratic")
    }
    try:
        parswe.run(thinning("rk4"), folder / "thin", engine=engine, quiet=True)
    except parswe.RunError as error:
        found["thin"] = str(error)
    if engine.team.is_root:
        (folder / "found").write_bytes(pickle.dumps(found))

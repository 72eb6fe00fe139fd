"""Forced and conserving runs, whose results a test compares between numbers of ranks."""

import sys

import numpy as np

from parswe.config import load_config
from parswe.errors import ParsweError
from parswe.model import Model
from parswe.solvers.start import start_engine
from tests.domains import WEAK, Rough, rough_model
from tests.forcing.flows import EVERY_TERM, TIDAL, TRACERS, Sponge, openings, unexplained

RUNS = (
    ("sphere", "rk4", "free-slip", "edge"),
    ("annulus", "rk4", "no-slip-east-west", "edge"),
    ("torus with an island", "conserving", "no-slip", "edge"),
    ("periodic squares with an island", "rk4", "no-slip", "edge"),
    ("two basins", "rk4", "no-slip", "edge"),
    ("squares with an island", "conserving", "free-slip", "edge"),
    ("channel", "conserving", "no-slip", "quadratic"),
)
# Steep enough for the conserving step to precondition with a Poisson solve.
ROUGH_BOTTOMS = (("torus with an island", "rk4", "fused"), ("annulus", "conserving", "matrices"))


def results(engine, wind_file):
    found = {}
    for domain, stepper, walls, energy in RUNS:
        forcing = EVERY_TERM | {"custom": {"sponge": Sponge()}}
        forcing |= {name: forcing[name] | {"walls": walls} for name in ("viscosity", "biharmonic")}
        if domain == "annulus":
            forcing["wind"] = {"stress_y": {"file": wind_file}}
        time = {"stepper": stepper, "duration": 1e4}
        tables = {"tracers": TRACERS, "time": time, "scheme": {"kinetic_energy": energy}}
        with rough_model(engine, domain, forcing=forcing, **tables) as model:
            model.step()
            for name in ("thickness", "vorticity", "divergence", "streamfunction", "dye"):
                found[f"{domain}: {name}"] = model.field(name)
            found[f"{domain}: circulations"] = model.flow.state.circulations.copy()
            found[f"{domain}: work"] = np.array([*model.work().values(), unexplained(model)])
            found[f"{domain}: step"] = np.array(model.time)
    for domain, stepper, kernels in ROUGH_BOTTOMS:
        tables = {"forcing": EVERY_TERM, "time": {"stepper": stepper, "courant": 0.2}}
        scheme = {"kinetic_energy": "triangle", "kernels": kernels}
        case = Rough(roughness=0.98, speed=0.1)
        with rough_model(engine, domain, case, scheme=scheme, **tables) as model:
            model.step()
            for name in ("thickness", "vorticity", "divergence", "u"):
                found[f"rough {domain}: {name}"] = model.field(name)
            found[f"rough {domain}: circulations"] = model.flow.state.circulations.copy()
            found[f"rough {domain}: work"] = np.array([*model.work().values()])
    for energy in "triangle", "quadratic":
        tables = {"scheme": {"kinetic_energy": energy}, "time": {"start": "2020-01-01", "dt": 500}}
        with rough_model(engine, "sphere", forcing=TIDAL, **tables) as model:
            model.step()
            found[f"{energy} tide: divergence"] = model.field("divergence")
            for name, work in model.work().items():
                found[f"{energy} tide: {name}"] = np.array(work)
    with rough_model(engine, "annulus", scheme=WEAK, forcing=EVERY_TERM, tracers=TRACERS) as model:
        model.step()
        for name in ("thickness", "vorticity", "wall_circulation", "dye"):
            found[f"weak walls: {name}"] = model.field(name)
        found["weak walls: work"] = np.array([*model.work().values(), unexplained(model)])
    for scheme, stepper in (WEAK, "conserving"), ({"kinetic_energy": "quadratic"}, "rk4"):
        tables = {"scheme": scheme, "time": {"stepper": stepper, "dt": 300}, "tracers": TRACERS}
        tables["forcing"] = {"viscosity": EVERY_TERM["viscosity"]}
        with rough_model(engine, "annulus", boundaries=openings(), **tables) as model:
            model.step()
            for name in ("thickness", "vorticity", "divergence", "dye"):
                found[f"open, {stepper}: {name}"] = model.field(name)
            found[f"open, {stepper}: work"] = np.array([*model.work().values()])
            found[f"open, {stepper}: inflow"] = np.array([*model.inflow().values()])
    with Model(load_config({"case": "munk", "mesh": {"cells_x": 8}}), engine) as model:
        model.step()
        found["munk's error"] = np.array(1 - model.errors()["streamfunction"]["l2"] / 2)
    return found


def refusal(engine, wind_file):
    """Every rank must raise, or the job would hang."""
    forcing = {"wind": {"stress_y": {"file": wind_file}}}
    try:
        rough_model(engine, "annulus", forcing=forcing, time={"duration": "1y"})
    except ParsweError as error:
        return str(error)
    return ""


def mountain_drift(engine):
    tables = {"mesh": {"level": 4}, "time": {"stepper": "conserving", "dt": 7200}}
    with Model(load_config(tables), engine) as model:
        model.advance(43200)
        return list(model.drift().values())


if __name__ == "__main__":
    engine, (wind_file, output) = start_engine(), sys.argv[1:]
    found = results(engine, wind_file)
    found |= {"refusal": refusal(engine, wind_file), "drift": mountain_drift(engine)}
    if engine.team.is_root:
        np.savez(output, **found)
    engine.close()

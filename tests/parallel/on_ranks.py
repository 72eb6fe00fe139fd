"""A script: results that a test compares between engines and numbers of ranks."""

import sys

import numpy as np

import parswe
from tests.domains import WEAK, rough_model
from tests.scheme.identities import rates_of_change, residuals
from tests.scheme.resting import Lake

FIELDS = ("thickness", "vorticity", "divergence", "streamfunction", "velocity_potential", "u")
# The domain, the scheme, the stepper and the steps.
RUNS = (
    ("sphere", {}, "rk4", 20),
    ("box", {}, "rk4", 20),
    ("box", {"bracket": "energy", "kernels": "matrices"}, "rk4", 1),
    ("channel", {"kinetic_energy": "triangle"}, "forward-backward", 4),
    ("torus with an island", {}, "rk4", 1),
    ("two basins", {}, "rk4", 1),
    ("two basins", WEAK | {"kernels": "matrices"}, "rk4", 1),
    ("torus with an island", WEAK, "forward-backward", 4),
    ("periodic squares with an island", {}, "rk4", 1),
    ("sphere", {"kinetic_energy": "quadratic"}, "forward-backward", 2),
    ("torus with an island", {"kinetic_energy": "quadratic"}, "rk4", 1),
    ("torus with an island", {"kinetic_energy": "quadratic", "kernels": "matrices"}, "rk4", 1),
)


def results(engine):
    """Fields, which should agree, and residuals, which should vanish."""
    fields, zeros = {}, {}
    for number, (domain, scheme, stepper, steps) in enumerate(RUNS):
        time = {"stepper": stepper}
        with rough_model(engine, domain, scheme=scheme, time=time) as model:
            rates = rates_of_change(model)
            if scheme == WEAK and model.team.size == 4:
                assert model.team.min(len(model.scheme.walls.cells)) == 0, "each rank has a wall"
            if "bracket" in scheme:
                del rates["enstrophy"]
            zeros |= {
                f"{number}: {name}": each for name, each in (rates | residuals(model)).items()
            }
            for _ in range(steps):
                model.step()
            fields |= {f"{number}: {name}": model.field(name) for name in FIELDS}
    # Only a mesh of this size has multigrid levels that the ranks share.
    iterations = []
    for method in ("fieldsplit", "joint"):
        solver = {"rtol": 1e-13, "preconditioner": method}
        config = parswe.configure("williamson5", mesh={"level": 5}, solver=solver)
        with parswe.Model(config, engine) as model:
            model.step()
            fields |= {f"{method}: {name}": model.field(name) for name in FIELDS}
            iterations.append(model.iterations)
    return fields | factored(engine), zeros, max(iterations)


def factored(engine):
    """Over a rough bottom, where K and the conserving step's waves are both factored."""
    fields = {}
    strong, island = {"kinetic_energy": "triangle"}, "torus with an island"
    for domain, scheme in (("two basins", strong), (island, strong), (island, WEAK)):
        tables = {"scheme": scheme, "time": {"stepper": "conserving"}}
        with rough_model(engine, domain, Lake(hump=3.0), **tables) as model:
            model.step()
            assert model.solver.method == "cholesky"
            assert model.stepper.iterations < 20
            fields |= {
                f"{domain}, {model.config.scheme.walls}: {name}": model.field(name)
                for name in FIELDS
            }
    return fields


if __name__ == "__main__":
    engine = parswe.start_engine()
    fields, zeros, iterations = results(engine)
    if engine.team.is_root:
        np.savez(sys.argv[1], zeros=list(zeros.values()), iterations=iterations, **fields)
    engine.close()

"""Flows at rest or passing through it, each of which gives its error on any number of ranks."""

import json

import numpy as np

from parswe.cases.case import Fields
from parswe.config import load_config
from parswe.model import Model
from parswe.solvers.start import start_engine
from tests.domains import Rough, rough_model
from tests.forcing.flows import EVERY_TERM, WAVE, formula_model, plane

STEPPERS = ("rk4", "forward-backward", "conserving")
ENERGIES = ("edge", "triangle")


class Lake(Rough):
    """A level surface, over depths that vary at random by a factor of ``contrast``."""

    contrast: float = 400.0
    hump: float = 0.0

    def initial(self, domain):
        noise = (super().initial(domain).thickness / 100 - 1) / self.roughness
        depth = 4000 * self.contrast ** ((noise - 1) / 2)
        hump = self.hump * np.cos(WAVE * domain.points[:, 0]) ** 2
        return Fields(depth + 0.1 + hump, topography=-depth)


def speed(model):
    return float(np.hypot(model.field("u"), model.field("v")).max())


def reversal(engine, energy, stepper):
    """u = τ sin(ωt)/(ρ h ω), which is 0 twice a period. The error is over the largest u."""
    tables = {
        "mesh": plane(cells=16) | {"length_x": 4e6, "length_y": 4e6},
        "case": {"name": "gravity-wave", "depth": 100, "height": 0},
        "planet": {"gravity": 0.02, "f0": 0},
        "scheme": {"kinetic_energy": energy},
        "time": {"dt": "1h", "stepper": stepper},
        "forcing": {"wind": {"amplitude": 0.1, "period": "12h"}},
    }
    omega, errors = 2 * np.pi / 43200, []
    with Model(load_config(tables), engine) as model:
        for _ in range(24):
            model.step()
            errors.append(
                np.abs(model.field("u") * omega / 1e-6 - np.sin(omega * model.time)).max()
            )
    return float(max(errors))


def lake(engine, energy, stepper):
    """The speed, in m/s, of a lake that should stay still."""
    case = Lake(contrast=400 if energy == "triangle" else 3)
    forcing = {name: EVERY_TERM[name] for name in ("quadratic_drag", "viscosity")}
    tables = {"scheme": {"kinetic_energy": energy}, "time": {"stepper": stepper, "dt": 100}}
    solver = {"rtol": 1e-5}
    with rough_model(engine, "annulus", case, forcing=forcing, solver=solver, **tables) as model:
        model.advance(600)
        return speed(model)


def still(engine, energy, stepper, fields, forcing):
    tables = {"scheme": {"kinetic_energy": energy}, "time": {"stepper": stepper, "dt": 1e4}}
    with formula_model(engine, plane(), fields, forcing, **tables) as model:
        model.advance(5e4)
        return speed(model)


def rain(*choice):
    """The surface rises evenly, which the first guess takes for a push."""
    return still(*choice, lambda x, y: {}, {"relaxation": {"timescale": "1d", "target": 110.0}})


def means(*choice):
    """No flow has an even vorticity or divergence, so the right-hand side is round-off."""
    return still(*choice, lambda x, y: {"vorticity": 1e-7 / 3, "divergence": 1e-9 / 7}, {})


def faint(*choice):
    """What drag leaves of a flow in the end, whose squares underflow."""

    def fields(x, y):
        return {"u": 1e-163 * np.sin(WAVE * y), "v": 1e-163 * np.sin(WAVE * y)}

    return still(*choice, fields, {"linear_drag": {"rate": 3e-5}})


FLOWS = {"reversal": reversal, "lake": lake, "rain": rain, "means": means, "faint": faint}


def allowed(flow, stepper):
    if flow == "reversal":
        return {"rk4": 1e-4, "forward-backward": 0.15, "conserving": 0.02}[stepper]
    return 1e-11


if __name__ == "__main__":
    engine = start_engine()
    found = [
        [name, energy, stepper, flow(engine, energy, stepper)]
        for name, flow in FLOWS.items()
        for energy in ENERGIES
        for stepper in STEPPERS
    ]
    if engine.team.is_root:
        print(json.dumps(found))
    engine.close()

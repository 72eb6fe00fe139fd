"""The semi-discrete scheme, on rough random states."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.domains import QUADRILATERALS, TRIANGLES, WEAK, Rough, rough_model
from tests.scheme.identities import imbalance, rates_of_change, tendency
from tests.support import difference

ENERGIES = ("edge", "triangle", "quadratic")
FORMS = [(domain, energy) for domain in TRIANGLES for energy in ENERGIES]
FORMS += [("torus with an island", "weak")]
FORMS += [(domain, "edge") for domain in QUADRILATERALS]
# The quadratic form has one bracket.
SCHEMES = [(*form, "energy-enstrophy") for form in FORMS]
SCHEMES += [(domain, energy, "energy") for domain, energy in FORMS if energy != "quadratic"]
ROUGH_STATES = st.builds(
    Rough, seed=st.integers(0, 2**32), roughness=st.floats(0.05, 0.6), speed=st.floats(0.5, 30)
)


def scheme_of(form):
    return WEAK if form == "weak" else {"kinetic_energy": form}


@pytest.mark.parametrize(("domain", "energy", "bracket"), SCHEMES)
@settings(max_examples=4)
@given(case=ROUGH_STATES)
def test_invariants_do_not_change(engine, domain, energy, bracket, case):
    scheme = scheme_of(energy) | {"bracket": bracket}
    with rough_model(engine, domain, case, scheme=scheme) as model:
        rates = rates_of_change(model)
    enstrophy = rates.pop("enstrophy")
    assert max(rates.values()) < 1e-13
    assert enstrophy < 1e-13 if bracket == "energy-enstrophy" else enstrophy > 1e-8


@pytest.mark.parametrize(("domain", "energy", "bracket"), [s for s in SCHEMES if s[0] in TRIANGLES])
def test_fused_equals_matrices(engine, domain, energy, bracket):
    results = []
    for kernels in ("fused", "matrices"):
        scheme = scheme_of(energy) | {"bracket": bracket, "kernels": kernels}
        tracers = {"dye": lambda x, y: np.sin(7 * x + y)}
        with rough_model(engine, domain, scheme=scheme, tracers=tracers) as model:
            assert model.scheme.kernels == kernels
            rate = tendency(model)
            phi = model.hamiltonian.gradient(model.flow).geopotential
            results.append([*model.flow.potentials, phi, *rate.fields, rate.circulations])
    for fused, matrices in zip(*results, strict=True):
        assert difference(fused, matrices) < 1e-12


@pytest.mark.parametrize(("domain", "energy"), FORMS)
def test_the_gradient_matches_finite_differences_of_the_energy(engine, domain, energy):
    with rough_model(engine, domain, scheme=scheme_of(energy)) as model:
        flow, area = model.flow, model.scheme.metrics.area
        (psi, chi, _), phi, _ = model.hamiltonian.gradient(flow)
        shared = flow.unknowns[model.elliptic.unknowns.shared]
        slopes = [area * phi, -area * psi, -area * chi, -shared]
        slopes.append(-psi[flow.state.layout.wall_cells])
        random = np.random.default_rng(1)
        for values, slope in zip(
            [*flow.state.fields, flow.state.circulations, flow.state.wall_circulations],
            slopes,
            strict=True,
        ):
            if not len(start := values.copy()):
                continue
            change = 1e-5 * start * random.uniform(-1, 1, len(start))
            energies = []
            for sign in (1, -1, 0):
                values[:] = start + sign * change
                model.dynamics.solve(flow)
                energies.append(model.invariants().energy)
            error = (energies[0] - energies[1]) / 2 - slope @ change
            assert abs(error) <= 1e-7 * np.abs(slope * change).sum()


@pytest.mark.parametrize(("domain", "energy"), [form for form in FORMS if form[1] != "triangle"])
def test_tracers_keep_their_total_and_variance_and_stay_uniform(engine, domain, energy):
    tracers = {"dye": lambda x, y: 2 + np.sin(7 * x + 3 * y), "uniform": 3.0}
    with rough_model(engine, domain, tracers=tracers, scheme=scheme_of(energy)) as model:
        rate, area, state = tendency(model), model.scheme.metrics.area, model.flow.state
        dye = state.tracers[0] / state.thickness
        assert imbalance(model, area * rate.tracers[0]) < 1e-13
        assert (
            imbalance(model, 2 * area * dye * rate.tracers[0], -area * dye**2 * rate.thickness)
            < 1e-13
        )
        assert difference(rate.tracers[1], 3 * rate.thickness) < 1e-12

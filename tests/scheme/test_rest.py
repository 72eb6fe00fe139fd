"""A flow at rest, or passing through it, is no failure."""

import json

import pytest

from tests.scheme import resting
from tests.support import run_python


@pytest.mark.parametrize("stepper", resting.STEPPERS)
@pytest.mark.parametrize("energy", resting.ENERGIES)
@pytest.mark.parametrize("flow", resting.FLOWS)
def test_a_flow_near_rest_is_solved(each_engine, flow, energy, stepper):
    assert resting.FLOWS[flow](each_engine, energy, stepper) < resting.allowed(flow, stepper)


def test_flows_near_rest_are_solved_on_two_ranks():
    result = run_python(resting.__file__, ranks=2)
    assert result.returncode == 0, result.stderr
    for flow, energy, stepper, error in json.loads(result.stdout):
        assert error < resting.allowed(flow, stepper), (flow, energy, stepper)

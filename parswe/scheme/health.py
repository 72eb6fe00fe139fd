"""Say when and where a state has gone wrong."""

import numpy as np

from parswe.errors import RunError
from parswe.parallel.subdomain import Subdomain
from parswe.scheme.state import Flow
from parswe.support.durations import describe_time


class ThicknessError(RunError):
    finding = ""
    """When and where, without the remedy."""


def check_state(subdomain: Subdomain, flow: Flow) -> None:
    """Raise on every rank if any holds a NaN, or thickness that is not positive."""
    when = describe_time(flow.time)
    # Squares of larger numbers overflow.
    broken, place = subdomain.locate((~(np.abs(flow.state.fields) < 1e100)).any(axis=0) * 1.0)
    if broken > 0:
        raise RunError(
            f"The state became NaN or infinite at time {when}, at {place}. "
            'Shorten time.dt or set it to "auto", and check the forcing.'
        )
    depth, place = subdomain.locate(-flow.state.thickness)
    if depth >= 0:
        finding = f"at time {when}: {-depth:.4g} m at {place}"
        error = ThicknessError(
            f"Thickness is not positive {finding}. "
            'If the step is unstable, shorten time.dt or set it to "auto"; if the layer dries, '
            "deepen it with mesh.minimum_depth or weaken the flow, as parswe has no drying."
        )
        error.finding = finding
        raise error

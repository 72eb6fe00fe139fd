"""diagnostics.csv: the invariants and extremes at each output time."""

import numpy as np

from parswe.output.fields import Snapshot


def extremes(snapshot: Snapshot) -> dict[str, float]:
    """The least and greatest values of the state, and the greatest speed, over all ranks."""
    state, team = snapshot.state, snapshot.metrics.subdomain.team
    fields = np.stack([*state.fields[:3], np.hypot(*snapshot.velocity)])
    least = team.min(fields.min(axis=1, initial=np.inf)).tolist()
    greatest = team.max(fields.max(axis=1, initial=-np.inf)).tolist()
    row: dict[str, float] = {}
    for index, name in enumerate(("thickness", "vorticity", "divergence")):
        row |= {f"{name}_min": least[index], f"{name}_max": greatest[index]}
    return row | {"speed_max": greatest[3]}


def tracer_moments(snapshot: Snapshot, names: list[str]) -> dict[str, float]:
    """Σ A h c and Σ A h c² of each tracer."""
    integrate, state = snapshot.metrics.integrate, snapshot.state
    row: dict[str, float] = {}
    for name, amount in zip(names, state.tracers, strict=True):
        total, variance = integrate(np.stack([amount, amount**2 / state.thickness])).tolist()
        row |= {f"{name}_total": total, f"{name}_variance": variance}
    return row

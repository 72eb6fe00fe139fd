"""One open boundary on one rank: its cells, and all that is given on them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from parswe.forcing.boundaries.settings import Boundary
from parswe.forcing.boundaries.sheet import is_sheet, read_sheet
from parswe.forcing.boundaries.signals import Signal, Table
from parswe.forcing.boundaries.stretches import Stretch
from parswe.forcing.boundaries.tides import load_waves
from parswe.inputs.domain import Domain
from parswe.inputs.quantities import DISCHARGE, ELEVATION, RATE, SPEED, TRACER, TRANSPORT, Quantity
from parswe.inputs.series import Input, Series

_RAMPED = ("value", "transport", "inflow_speed")
_TIDES = {"value": "constituents", "transport": "transport_constituents"}


class Opening:
    def __init__(self, name: str, settings: Boundary, stretch: Stretch, domain: Domain) -> None:
        self.name, self.settings, self.kind = name, settings, settings.kind
        self.stretch, self._domain = stretch, domain
        owned = domain.subdomain.mesh.cell_ids[domain.subdomain.owned] - 1
        _, self.cells, self._places = np.intersect1d(owned, stretch.cells, return_indices=True)
        """Those that this rank owns, and where each is along the boundary."""
        self.length, self.whole_length = stretch.length[self._places], float(stretch.length.sum())
        self.signals: dict[str, Signal] = {}
        """By their keys in the boundary's table."""

    def _given(self) -> Iterator[tuple[str, Any, Quantity]]:
        given = self.settings
        yield "value", given.value, DISCHARGE if self.kind == "discharge" else ELEVATION
        yield "transport", given.transport or 0.0, TRANSPORT
        yield "inflow_speed", given.inflow_speed or 0.0, SPEED
        yield "inflow_vorticity", given.inflow_vorticity, RATE
        for name, value in given.tracers.items():
            yield f"tracers.{name}", value, TRACER

    def needs(self) -> list[Input]:
        return [
            Input(f"boundaries.{self.name}.{key}", value, quantity, chain=self.stretch.cells)
            for key, value, quantity in self._given()
            if not (isinstance(value, float | tuple) or is_sheet(value))
        ]

    def prepare(self, fields: Mapping[str, Series], duration: float) -> None:
        """``fields`` has what it `needs`, by their keys."""
        domain, prefix = self._domain, f"boundaries.{self.name}."
        for key, value, quantity in self._given():
            if is_sheet(value):
                rows = domain.subdomain.team.on_root(read_sheet, prefix + key, value)
                value = Table(prefix + key, rows, domain.clock, duration)
                domain.fingerprints[prefix + key] = value.fingerprints
            elif isinstance(value, tuple):
                value = Table(prefix + key, value, domain.clock, duration)
            waves = None
            if key in _TIDES and (tide := getattr(self.settings, _TIDES[key])):
                waves = load_waves(prefix + _TIDES[key], tide, quantity, self.stretch, domain)
                waves = waves._replace(amplitudes=waves.amplitudes[:, self._places])
            ramp = self.settings.ramp if key in _RAMPED else None
            value = fields.get(prefix + key, value)
            self.signals[key] = Signal(value, self.cells, domain.clock, waves, ramp)

    def describe(self) -> str:
        ends = map(self._domain.surface.describe, self.stretch.points[[0, -1]])
        return (
            f"Boundary {self.name} ({self.kind}) has {len(self.stretch.cells)} cells along "
            f"{self.whole_length / 1e3:.4g} km of coast, from {' to '.join(ends)}."
        )

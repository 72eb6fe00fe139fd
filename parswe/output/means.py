"""Means of fields over the time since the last record."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from parswe.arrays import Floats
from parswe.output.fields import Field, View
from parswe.scheme.memory import Memory


class Means:
    """Sums every step by the trapezoidal rule. Over no time at all, a mean is the field itself."""

    def __init__(self, fields: Mapping[str, Field]) -> None:
        self._of = fields
        self._latest: dict[str, Floats] = {}
        self._totals: dict[str, Floats] = {}
        self._since = self._time = 0.0
        self.fields = {
            f"{name}_mean": field._replace(
                description=f"mean of {field.description} since the record before",
                compute=partial(self._mean, name),
                cell_methods="Time: mean",
            )
            for name, field in fields.items()
        }

    def _look(self, view: View) -> dict[str, Floats]:
        return {name: field.compute(view).copy() for name, field in self._of.items()}

    def _mean(self, name: str, _: View) -> Floats:
        span = self._time - self._since
        return self._totals[name] / span if span else self._latest[name]

    def restart(self, view: View) -> None:
        self._latest, self._since, self._time = self._look(view), view.flow.time, view.flow.time
        self._totals = {name: np.zeros_like(values) for name, values in self._latest.items()}

    def add(self, view: View) -> None:
        now = self._look(view)
        for name, total in self._totals.items():
            total += (view.flow.time - self._time) / 2 * (self._latest[name] + now[name])
        self._latest, self._time = now, view.flow.time

    def remember(self, memory: Memory) -> None:
        memory.numbers["means/since"] = self._since
        for name, total in self._totals.items():
            memory.put(f"means/{name}", total)

    def recall(self, memory: Memory, view: View) -> None:
        self.restart(view)
        self._since = memory.numbers["means/since"]
        self._totals = {name: memory.get(f"means/{name}") for name in self._of}

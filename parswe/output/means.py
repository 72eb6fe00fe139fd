"""Means of fields over the time since the last record."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from parswe.output.fields import Field, View
from parswe.support.arrays import Floats
from parswe.support.restart import Restart, get_rows, put_rows


class Means:
    """Sums every step by the trapezoidal rule. Over no time at all, a mean is the field itself."""

    def __init__(self, fields: Mapping[str, Field], present: Callable[[], View]) -> None:
        self._averaged, self._present = fields, present
        self._latest: dict[str, Floats] = {}
        self._totals: dict[str, Floats] = {}
        self._since = self._time = 0.0
        self.fields = {
            f"{name}_mean": field._replace(
                description=f"mean of {field.description} since the record before",
                compute=partial(self._mean, name),
                is_fixed=False,
                cell_methods="Time: mean",
            )
            for name, field in fields.items()
        }

    def _compute(self, snapshot: View) -> dict[str, Floats]:
        return {name: field.compute(snapshot).copy() for name, field in self._averaged.items()}

    def _mean(self, name: str, _: View) -> Floats:
        span = self._time - self._since
        return self._totals[name] / span if span else self._latest[name]

    def reset(self, snapshot: View) -> None:
        self._latest = self._compute(snapshot)
        self._since = self._time = snapshot.flow.time
        self._totals = {name: np.zeros_like(values) for name, values in self._latest.items()}

    def add(self, snapshot: View) -> None:
        now = self._compute(snapshot)
        for name, total in self._totals.items():
            total += (snapshot.flow.time - self._time) / 2 * (self._latest[name] + now[name])
        self._latest, self._time = now, snapshot.flow.time

    def save(self, restart: Restart) -> None:
        restart.numbers["means/since"] = self._since
        for name, total in self._totals.items():
            put_rows(restart, f"means/{name}", total)

    def restore(self, restart: Restart) -> None:
        self.reset(self._present())
        self._since = restart.numbers["means/since"]
        for name, total in self._totals.items():
            get_rows(restart, f"means/{name}", total)

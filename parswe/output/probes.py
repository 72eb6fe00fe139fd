"""probes.csv: fields at chosen places, at every step."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from parswe.inputs.domain import Domain
from parswe.output.fields import Field, Snapshot
from parswe.output.probe_cells import place_probe
from parswe.output.tables import append_rows

_MOST_WAITING_ROWS = 1000


class Probes:
    """Each reads one cell of the water at its place. Rows wait on their ranks until `flush`."""

    def __init__(
        self,
        path: Path,
        domain: Domain,
        places: Mapping[str, tuple[float, float]],
        fields: Mapping[str, Field],
    ) -> None:
        self._path, self._subdomain, self._fields = path, domain.subdomain, fields
        self._columns = [f"{probe}_{field}" for probe in places for field in fields]
        ids = [place_probe(domain.subdomain, name, place) for name, place in places.items()]
        owned = domain.subdomain.mesh.cell_ids[domain.subdomain.owned]
        self._mine, self._cells = np.nonzero(np.equal.outer(ids, owned))
        self._count = len(ids)
        self._times: list[float] = []
        self._rows: list[np.ndarray] = []

    def sample(self, view: Snapshot) -> None:
        if not self._columns:
            return
        row = np.zeros((self._count, len(self._fields)))
        for column, field in enumerate(self._fields.values()):
            row[self._mine, column] = field.compute(view)[self._cells]
        self._times.append(view.flow.time)
        self._rows.append(row.ravel())
        if len(self._rows) >= _MOST_WAITING_ROWS:
            self.flush()

    def flush(self) -> None:
        if not self._rows:
            return
        team, names = self._subdomain.team, ["time", *self._columns]
        table = np.column_stack([self._times, team.sum(self._rows)]).tolist()
        rows = [dict(zip(names, row, strict=True)) for row in table]
        team.on_root(lambda: append_rows(self._path, rows))
        self._times, self._rows = [], []

"""probes.csv: fields at chosen places, at every step."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from parswe.output.fields import Field, Snapshot
from parswe.output.probe_cells import place_probe
from parswe.output.tables import append_rows
from parswe.parallel.subdomain import Subdomain

_MOST_WAITING_ROWS = 1000


class Probes:
    """Each reads one cell of the water at its place. Rows wait on their ranks until `flush`."""

    def __init__(
        self,
        path: Path,
        subdomain: Subdomain,
        places: Mapping[str, tuple[float, float]],
        fields: Mapping[str, Field],
    ) -> None:
        self._path, self._team, self._fields = path, subdomain.team, fields
        self._columns = [f"{probe}_{field}" for probe in places for field in fields]
        ids = [place_probe(subdomain, name, place) for name, place in places.items()]
        owned = subdomain.mesh.cell_ids[subdomain.owned]
        self._mine, self._cells = np.nonzero(np.equal.outer(ids, owned))
        self._count = len(ids)
        self._times: list[float] = []
        self._rows: list[np.ndarray] = []

    def sample(self, snapshot: Snapshot) -> None:
        if not self._columns:
            return
        row = np.zeros((self._count, len(self._fields)))
        for column, field in enumerate(self._fields.values()):
            row[self._mine, column] = field.compute(snapshot)[self._cells]
        self._times.append(snapshot.flow.time)
        self._rows.append(row.ravel())
        if len(self._rows) >= _MOST_WAITING_ROWS:
            self.flush()

    def flush(self) -> None:
        if not self._rows:
            return
        names = ["time", *self._columns]
        table = np.column_stack([self._times, self._team.sum(self._rows)]).tolist()
        rows = [dict(zip(names, row, strict=True)) for row in table]
        self._team.on_root(append_rows, self._path, rows)
        self._times, self._rows = [], []

"""probes.csv: fields at chosen places, at every step.

A probe reads one cell of the water at its place, the same on any number of ranks.
"""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from parswe.errors import InputError
from parswe.mesh.mesh import Mesh
from parswe.mesh.sampling import Sampler
from parswe.mesh.topology import components
from parswe.output.fields import Field, View
from parswe.output.levels import column_names
from parswe.output.tables import append_rows
from parswe.parallel.subdomain import Subdomain
from parswe.support.arrays import Flags, Floats, Indices

_MOST_WAITING_ROWS = 1000
# A probe on land means the nearest water if any other is this many times as far, or a cell farther.
_CLEARLY_FARTHER = 4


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
        named = [n for name, f in fields.items() for n in column_names(name, math.prod(f.levels))]
        self._columns = [f"{probe}_{name}" for probe in places for name in named]
        ids = [place_probe(subdomain, name, place) for name, place in places.items()]
        owned = subdomain.mesh.cell_ids[subdomain.owned]
        self._mine, self._cells = np.nonzero(np.equal.outer(ids, owned))
        self._count = len(ids)
        self._times: list[float] = []
        self._rows: list[np.ndarray] = []

    def sample(self, snapshot: View) -> None:
        if not self._columns:
            return
        values = np.vstack([f.compute(snapshot)[..., self._cells] for f in self._fields.values()])
        row = np.zeros((self._count, len(values)))
        row[self._mine] = values.T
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


def place_probe(subdomain: Subdomain, name: str, place: tuple[float, float]) -> int:
    """The id of the cell. All ranks call this, and all get the same answer or the same error."""
    surface, probe = subdomain.mesh.surface, f"output.probes.{name} = {list(place)}"
    point = surface.points_at(*np.array(place, float))
    nearest_id, centre = subdomain.nearest(point)
    distance = float(surface.distance(point, centre))
    units = "longitude and latitude in degrees" if surface.is_sphere else "x and y in m"
    ashore = InputError(
        f"{probe} is not in the water: the nearest cell is at {surface.describe(centre)}. "
        f"Give its {units}."
    )
    is_beyond_pole = surface.is_sphere and abs(place[1]) > 90
    if is_beyond_pole or (patch := _gather_patch(subdomain, point, distance)) is None:
        raise ashore

    sampler, nearest = Sampler(patch), np.searchsorted(patch.cell_ids, [nearest_id])
    shores = _nearest_points(sampler, point)
    gaps, sizes = surface.distance(point, shores), patch.geometry.side_length.max(axis=1)
    closest, touches = int(gaps.argmin()), (patch.polygons == nearest).any(axis=1)
    gap, size = gaps[closest], max(sizes[closest], sizes[touches].max())
    if distance > size:
        raise ashore

    doubt = min(_CLEARLY_FARTHER * gap, gap + size) + 1e-9 * size
    candidates = np.flatnonzero(gaps <= doubt)
    candidates = candidates[np.argsort(gaps[candidates], kind="stable")]
    waters = _label_waters(patch, gaps <= doubt + size / 2)[candidates]
    firsts = candidates[np.sort(np.unique(waters, return_index=True)[1])]
    if len(firsts) > 1:
        places = " and at ".join(surface.describe(shore) for shore in shores[firsts])
        raise InputError(
            f"{probe} is on land between waters that are not joined nearby, at {places}. "
            "Move it into the one that is meant."
        )
    if touches[candidates].any():
        return nearest_id
    return int(patch.cell_ids[sampler.cells_from(shores[firsts], firsts, nearest)[0]])


def _gather_patch(subdomain: Subdomain, point: Floats, distance: float) -> Mesh | None:
    """The polygons within a few cells of a point, in the order of their ids, on every rank.

    ``distance`` is that to the nearest cell. There is no patch if that is far beyond its polygons.
    """
    mesh, team = subdomain.mesh, subdomain.team
    sizes = mesh.geometry.side_length.max(axis=1)
    # Two sides are longer than any line across a polygon, so none is nearer than this.
    at_least = mesh.surface.distance(point, mesh.points)[mesh.polygons[:, 0]] - 2 * sizes
    size = float(team.max(sizes[at_least <= distance].max(initial=0)))
    if not distance <= size:
        return None
    mine = mesh.polygons[at_least <= distance + 2 * size]
    shared = team.share((mesh.cell_ids[mine], mesh.points[mine]))
    corners, points = (np.concatenate(each) for each in zip(*shared, strict=True))
    ids, first = np.unique(corners, return_index=True)
    polygons = np.searchsorted(ids, np.unique(corners, axis=0))
    return Mesh(points.reshape(-1, 3)[first], polygons, mesh.surface, ids, mesh.input_count)


def _nearest_points(sampler: Sampler, point: Floats) -> Floats:
    """The point of each polygon that is nearest to a given one."""
    surface, polygons = sampler.mesh.surface, np.arange(len(sampler.mesh.polygons))
    corners = sampler.corners(np.tile(point, (len(polygons), 1)), polygons)
    sides, up = np.roll(corners, -1, axis=1) - corners, surface.up(point)
    # Seen from above, so that a point on a great circle is on its chord.
    level = sides - (sides @ up)[..., None] * up
    along = -(corners * level).sum(axis=2) / np.maximum((level**2).sum(axis=2), 1e-300)
    feet = surface.project(point + corners + np.clip(along, 0, 1)[..., None] * sides)
    nearest = feet[polygons, surface.distance(point, feet).argmin(axis=1)]
    if (holder := sampler.polygons_at(point[None])[0]) >= 0:
        nearest[holder] = point
    return nearest


def _label_waters(mesh: Mesh, is_near: Flags) -> Indices:
    """A label for each polygon, which near ones share if near ones join them."""
    near = mesh.polygons[is_near]
    links = np.column_stack([near.ravel(), np.roll(near, 1, axis=1).ravel()])
    return components(mesh.cell_count, links)[mesh.polygons[:, 0]]

"""history.nc: the mesh in the forms of MPAS and UGRID, and the fields at each output time."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from parswe.errors import InputError
from parswe.inputs.dates import Clock
from parswe.mesh.formats.outlines import Outlines, on_cells
from parswe.output.fields import Field, View
from parswe.output.folder import writing
from parswe.output.hdf import as_characters, read_unlocked, root_file, store_outlines
from parswe.parallel.distributed_mesh import DistributedMesh
from parswe.parallel.subdomain import PIECE_CELLS
from parswe.support.arrays import Floats, chunks
from parswe.support.machine import release_memory


class History:
    """All ranks call each method. The file is closed, and so whole, between records."""

    def __init__(self, path: Path, mesh: DistributedMesh, fields: Mapping[str, Field]) -> None:
        self.path, self._mesh, self._fields = path, mesh, fields
        self._subdomain, self._team = mesh.subdomain, mesh.subdomain.team

    def create(
        self, snapshot: View, precision: str, attributes: Mapping[str, str], clock: Clock
    ) -> None:
        """Write all but the records."""
        with root_file(self._team, self.path, h5netcdf.File, "w") as file:
            if file is not None:
                self._write_mesh(file, attributes)
                self._define_fields(file, precision, clock)
            # The triangle form has areas of its own, and sums over the history should use them.
            self._put(file, "areaCell", (), snapshot.metrics.area)
            for name, field in self._fields.items():
                if field.is_fixed:
                    self._put(file, name, (), field.compute(snapshot))
        # The outlines are read off the tables, which must first be known to have reached the disk.
        with (
            root_file(self._team, self.path, h5netcdf.File, "r+") as file,
            self._team.together(),
            writing(self.path),
        ):
            if file is not None:
                with read_unlocked(self.path) as tables:
                    store_outlines(file, Outlines(tables, self._subdomain.mesh.surface))
                release_memory()

    def _write_mesh(self, file: Any, attributes: Mapping[str, str]) -> None:
        release_memory()
        levels = max(math.prod(field.levels) for field in self._fields.values())
        with self._mesh.describe() as (surface, dimensions, variables):
            file.attrs.update(as_characters({**surface, **attributes}))
            file.dimensions = {**dimensions, "nVertLevels": levels, "Time": None}
            for name, along, values, described in variables:
                variable = file.create_variable(name, along, values.dtype)
                variable.attrs.update(as_characters(described))
                for span in chunks(len(values), PIECE_CELLS):
                    variable[span] = values[span]
                del values
                release_memory()
        release_memory()

    def _define_fields(self, file: Any, precision: str, clock: Clock) -> None:
        time = file.create_variable("time", ("Time",), float, chunks=(512,))
        time.attrs.update(as_characters({"long_name": "time", **clock.attributes}))
        # HDF5 stores a last chunk whole, so they are made even.
        cells = self._subdomain.cells.total_count
        shape = (1, math.ceil(cells / math.ceil(cells / PIECE_CELLS)))
        for name, field in self._fields.items():
            if field.is_fixed:
                variable = file.create_variable(name, ("nCells",), float)
            else:
                along = ("Time", "nCells", *["nVertLevels"] * len(field.levels))
                chunk = (*shape, *[1] * len(field.levels))
                variable = file.create_variable(name, along, precision, chunks=chunk)
            tied = on_cells(self._subdomain.mesh.surface, *["time"] * (not field.is_fixed))
            variable.attrs.update(as_characters(field.attributes | tied))

    def _put(self, file: Any, name: str, record: tuple[int, ...], values: Floats) -> None:
        for level in np.ndindex(values.shape[:-1]):
            for span, piece in self._subdomain.pieces(values[level]):
                file[name][(*record, span, *level)] = piece

    def _resize(self, file: h5py.File, records: int) -> None:
        varying = [name for name, field in self._fields.items() if not field.is_fixed]
        for name in (*varying, "Time", "time"):
            file[name].resize(records, axis=0)

    def append(self, snapshot: View) -> None:
        with root_file(self._team, self.path, h5py.File, "r+") as file:
            record = 0
            if file is not None:
                record = len(file["time"])
                self._resize(file, record + 1)
                file["time"][record] = snapshot.flow.time
            for name, field in self._fields.items():
                if not field.is_fixed:
                    self._put(file, name, (record,), field.compute(snapshot))

    def rewind(self, time: float) -> None:
        """Drop the records after a time."""
        kept = self._team.on_root(self._count_until, time)
        with root_file(self._team, self.path, h5py.File, "r+") as file:
            if file is not None:
                self._resize(file, kept)

    def _count_until(self, time: float) -> int:
        try:
            with read_unlocked(self.path) as file:
                sizes = {file[name].shape[:2][-1] for name in ("xCell", *self._fields)}
                if sizes != {self._subdomain.cells.total_count}:
                    raise KeyError("it is on another mesh")
                return int((file["time"][:] <= time).sum())
        except (OSError, KeyError, RuntimeError) as error:
            raise InputError(
                f"Cannot continue {self.path}: it is damaged, or another run's ({error}). Copy it "
                "again, or move it away, and a new one will start at the checkpoint."
            ) from error

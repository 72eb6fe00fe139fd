"""One variable of a file, on a mesh's cells and in the model's units."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from parswe.errors import InputError
from parswe.inputs.grids import is_on_grid
from parswe.inputs.meaning import Measurement, Sampled, convert_sign, is_about_sea_level
from parswe.inputs.nearest import NearestFilled
from parswe.inputs.placement import place
from parswe.inputs.quantities import BOTTOM, Quantity
from parswe.inputs.records import Records, read_records
from parswe.inputs.sources import FieldFile
from parswe.inputs.target import Target
from parswe.inputs.variables import CFFile, open_cf
from parswe.inputs.vectors import copy_between
from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Flags, Floats, Indices

BOTTOM_NAMES = ("topography", "h_s", "bottomDepth")


def choose_variable(file: CFFile, source: FieldFile, quantity: Quantity, target: Target) -> str:
    """The variable that is named, or else the only field that suits the mesh."""
    if source.variable is not None:
        return file.find(source.variable)
    if file.is_adcirc:
        if quantity.attribute in file.variables:
            return quantity.attribute
        raise file.error(
            f"there is no {quantity.attribute or 'usual attribute for ' + quantity.name} with one "
            f"value a node. Set variable to one of {', '.join(file.fields())}, or use the key "
            "that suits those: coefficient, manning or tensor."
        )
    names, counts = file.fields(), ([target.total], [target.mesh.input_count])
    names = [
        name
        for name in names
        if list(file.space_dimensions(name).values()) in counts or is_on_grid(file, name)
    ] or names
    if quantity is BOTTOM:
        names = [name for name in names if name in BOTTOM_NAMES] or names
    if not names:
        raise file.error("there is no field on cells or on a grid. Check the path.")
    if len(names) > 1:
        raise file.error(f"there are several fields. Set variable to one of {', '.join(names)}.")
    return names[0]


class FieldReader:
    """With ``axis``, the variable is that component of a vector, and gives (2, cells).

    With ``has_land``, a cell that gets no value is land, and is given NaN. A ``mesh_file`` that
    has been repaired lets the variable be on the cells that it had before. With the
    ``chain`` of a boundary's cells only those need values, and the variable may be on them alone.
    """

    def __init__(
        self,
        source: FieldFile,
        quantity: Quantity,
        mesh: Mesh | Target,
        axis: int | None = None,
        has_land: bool = False,
        mesh_file: Path | None = None,
        chain: Indices | None = None,
    ) -> None:
        self._target = target = Target.of(mesh)
        self._source, self._quantity, self._mesh = source, quantity, target.mesh
        self._axis, self._has_land = axis, has_land
        self._needed = slice(None) if chain is None else target.along(chain)[0]
        self._nearest: NearestFilled | None = None
        with open_cf(source.file, source.layer) as file:
            self.name = choose_variable(file, source, quantity, target)
            if (source.layer or 1) > (levels := file.level_count(self.name)):
                raise file.error(
                    f"{self.name} has no layer {source.layer}, as its nVertLevels is {levels}."
                )
            self.measurement = Measurement(file, self.name, source, quantity, target)
            self.placement = place(file, self.name, source, target, axis, mesh_file, chain)
            self.record_count = self.measurement.stored.record_count
            self.is_about_sea_level = is_about_sea_level(file, self.name, source)
            if not self.record_count:
                raise file.error(f"{self.name} has no records.")
        self._sign = self._extended = ""
        self.factor = 1.0
        """From the file's numbers to the model's, in the last record read."""
        self._range = (np.inf, -np.inf)
        self.where_negative = ""
        """The place of the least value that has been read, if that is below 0."""

    @cached_property
    def records(self) -> Records:
        with open_cf(self._source.file, self._source.layer) as file:
            if (dimension := self.measurement.stored.time) is None:
                raise file.error(f"{self.name} has no time dimension, and so no dates.")
            return read_records(file, dimension, self._source.time_units)

    def find_record(self, wanted: int | str) -> int:
        """The number from 0 of the record that a run file asks for."""
        count = self.record_count
        if isinstance(wanted, str):
            if (found := self.records.at_date(wanted)) is not None:
                return found
            has = self.records.describe()
        elif -count <= wanted < count:
            return wanted % count
        else:
            has = f"{count} record{'s' * (count > 1)}, numbered from 0"
        raise InputError(
            f"{self._source.file}: {self.name} has {has}, and no record {wanted}. Set record to "
            "one of them."
        )

    def choose_record(self) -> int:
        """The record that is asked for, or the only one: several that are alike are one."""
        if self._source.record is not None:
            return self.find_record(self._source.record)
        if (count := self.record_count) > 1:
            with open_cf(self._source.file, self._source.layer) as file:
                first, others = self._read(file, 0), (self._read(file, n) for n in range(1, count))
                changes = ((first != x) & ~(np.isnan(first) & np.isnan(x)) for x in others)
                if any(map(self._target.count, changes)):
                    raise file.error(
                        f"{self.name} has {count} records, and only one can be used here. Set "
                        f"record to a number from 0 to {count - 1}, or to its date."
                    )
        return 0

    def read(self, record: int) -> Floats:
        [values] = self.read_each([record])
        return values

    def read_each(self, records: Iterable[int]) -> Iterator[Floats]:
        with open_cf(self._source.file, self._source.layer) as file:
            for record in records:
                yield self._read(file, int(record))

    def _read(self, file: CFFile, record: int) -> Floats:
        source, quantity, measurement = self._source, self._quantity, self.measurement
        values, known, is_reached = self.placement.read(file, measurement, record)
        # A coast lies midway between a value and a gap, but a wet cell takes what it can get.
        is_empty = known < (0.5 if self._has_land else 1e-9)
        values[..., is_empty] = np.nan
        typical = self._typical(values) if quantity is BOTTOM else values
        sign, self._sign = convert_sign(file, self.name, quantity, source, typical, self._has_land)
        self.factor = sign * measurement.units.factor
        values *= self.factor
        if not self._has_land and self._target.count(is_empty):
            self._require_extension(file, record, is_empty, is_reached)
            values[..., is_empty] = self._extension(values, is_empty)
        shown = values if self._axis is None else values[self._axis]
        low, high = self._target.extremes(shown[self._needed])
        if low < min(self._range[0], 0):
            self.where_negative = self._target.first(shown == low, self._target.place)
        self._range = np.fmin(self._range[0], low), np.fmax(self._range[1], high)
        return values

    def _typical(self, values: Floats) -> Floats:
        """The means of the whole mesh's positive values and of its negative ones, if it has any."""
        sides = values[values > 0], values[values < 0]
        sums, counts = np.sum(self._target.share([(x.sum(), len(x)) for x in sides]), axis=0).T
        return np.array(sums[counts > 0] / counts[counts > 0])

    def read_derived(self, variable: Sampled, record: int) -> Floats:
        """Something that lies where the variable does. Any number for ``extend`` gives it 0."""
        with open_cf(self._source.file, self._source.layer) as file:
            values, known, is_reached = self.placement.read(file, variable, record)
            if self._target.count(is_empty := known < 1e-9):
                self._require_extension(file, record, is_empty, is_reached)
                is_copied = self._source.extend == "nearest"
                values[is_empty] = self._extension(values, is_empty) if is_copied else 0
        return values

    def _require_extension(
        self, file: CFFile, record: int, is_empty: Flags, is_reached: Flags
    ) -> None:
        is_lacking = np.zeros_like(is_empty)
        is_lacking[self._needed] = is_empty[self._needed]
        if not (count := self._target.count(is_lacking)):
            return
        if self._source.extend is None or not self._target.count(~is_empty):
            raise self._gap(file, record, is_lacking, is_reached)
        self._extended = f"extended to {count} cells"

    def _extension(self, values: Floats, is_empty: Flags) -> Floats | float:
        if not isinstance(extend := self._source.extend, str):
            return (extend or 0.0) * (1 if self._axis is None else np.eye(2)[self._axis, :, None])
        # Land is in the same place in every record.
        if self._nearest is None or self._target.count(self._nearest.is_empty != is_empty):
            self._nearest = NearestFilled(self._target, is_empty)
        copied, points = self._nearest.take(values), self._mesh.points
        if self._axis is None:
            return copied
        sources = np.ascontiguousarray(self._nearest.take(points.T).T)
        return copy_between(self._mesh.surface, copied, sources, points[is_empty])

    def _gap(self, file: CFFile, record: int, is_empty: Flags, is_reached: Flags) -> InputError:
        target, count = self._target, self._target.count(is_empty)
        number, at, is_within = target.first(
            is_empty, lambda cell: (self._mesh.cell_ids[cell], target.place(cell), is_reached[cell])
        )
        where = f"{count} of the mesh's cells, the first being cell {number}, at {at}"
        remedy = 'Set extend = "nearest" beside its file, or extend = 0 or another value for them'
        if count == target.total:
            remedy = "Check that the file is for this region"
        if not is_within:
            return file.error(f"the grid of {self.name} does not reach {where}. {remedy}.")
        when = f" in record {record}" * (self.record_count > 1)
        return file.error(f"{self.name} has a fill value or NaN{when} on {where}. {remedy}.")

    def describe(self, when: int | str) -> str:
        """What has been read and how, for the log. ``when`` is a record, or words for several."""
        if not isinstance(when, str):
            when = f"record {when} of {self.record_count}" * (self.record_count > 1)
        measurement, (low, high) = self.measurement, self._range
        notes = [when, f"layer {self._source.layer}" * bool(self._source.layer)]
        notes += ["unpacked" * measurement.stored.is_packed, measurement.units.words]
        notes += [self._sign, self.placement.words, self._extended]
        found = f"{low + 0:.4g} to {high + 0:.4g} {self._quantity.units}".rstrip()
        return f"{self.name} of {self._source.file.name}, {', '.join(filter(None, notes))}: {found}"

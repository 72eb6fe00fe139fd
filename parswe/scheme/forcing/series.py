"""A field that may vary in time, read from its file a record at a time."""

import numpy as np

from parswe.arrays import Floats
from parswe.clock import describe_time
from parswe.errors import InputError
from parswe.scheme.domain import Domain
from parswe.scheme.sources import FieldFile, Source, evaluate


class Series:
    """Linear in time between records. The run's time 0 is ``offset`` after the first record.

    With ``repeat``, the records are one cycle of that length. All ranks use a series together.
    """

    def __init__(self, source: Source, domain: Domain, offset: float, repeat: float | None) -> None:
        self._source, self._domain, self._offset, self._repeat = source, domain, offset, repeat
        self._records: dict[int, Floats] = {}
        self._times = np.zeros(1)
        if isinstance(source, FieldFile):
            from parswe.mesh.fields import read_times

            times = domain.subdomain.team.on_root(lambda: read_times(source.file, source.variable))
            if times is not None and len(times) > 1:
                self._times = np.asarray(times) - times[0]
        self._count = len(self._times)
        if repeat is not None and self._count > 1:
            if repeat < self._times[-1]:
                raise InputError(
                    f"{self._name} spans {describe_time(self._times[-1])}, which is more than the "
                    f"{describe_time(repeat)} after which it should repeat. Lengthen repeat."
                )
            if repeat > self._times[-1]:
                self._times = np.append(self._times, repeat)

    @property
    def _name(self) -> str:
        return str(getattr(self._source, "file", "The wind stress"))

    def _record(self, number: int) -> Floats:
        number %= self._count
        if number not in self._records:
            # A step's stages, or a retry, may go back across one record.
            if len(self._records) > 2:
                del self._records[next(iter(self._records))]
            record = evaluate(self._source, self._domain, number)
            broken, place = self._domain.subdomain.locate(~np.isfinite(record) * 1.0)
            if broken > 0:
                raise InputError(
                    f"{self._name} is NaN or infinite at {place}, in its record for time "
                    f"{describe_time(self._times[number] - self._offset)}. Give it a value there."
                )
            self._records[number] = record
        return self._records[number]

    def check(self, time: float) -> None:
        """Refuse a time that the records do not reach."""
        covered = self._times[-1] - self._offset
        if self._count > 1 and self._repeat is None and time > covered * (1 + 1e-9):
            raise InputError(
                f"{self._name} does not cover the run: its last record is at time "
                f"{describe_time(covered)}, and the run goes on to {describe_time(time)}. "
                "Shorten time.duration or forcing.wind.offset, or set forcing.wind.repeat to "
                "cycle through the file."
            )

    def _around(self, time: float) -> tuple[Floats, Floats, float]:
        """The records before and after a time, and how far it is from the one to the other."""
        if self._count == 1:
            return self._record(0), self._record(0), 0.0
        self.check(time)
        time = time + self._offset if self._repeat is None else (time + self._offset) % self._repeat
        place = float(np.interp(time, self._times, np.arange(len(self._times))))
        before = min(int(place), len(self._times) - 2)
        return self._record(before), self._record(before + 1), place - before

    def at(self, time: float) -> Floats:
        before, after, part = self._around(time)
        return (1 - part) * before + part * after

    def strongest(self, time: float) -> Floats:
        """The largest size of the field between the records around a time."""
        before, after, _ = self._around(time)
        return np.maximum(np.abs(before), np.abs(after))

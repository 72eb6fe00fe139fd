"""A user's field on a rank's cells: steady, or linear in time between a file's records."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from parswe.errors import InputError
from parswe.inputs.dates import describe_date
from parswe.inputs.domain import Domain
from parswe.inputs.fingerprints import Fingerprint, fingerprint
from parswe.inputs.quantities import BOTTOM, Quantity
from parswe.inputs.schedule import Schedule, Timing, align
from parswe.inputs.sources import Blob, FieldFile, Source
from parswe.support.arrays import Floats, Indices

# Before a run, records are checked up to this many values, within these limits on their number.
_CHECKED_VALUES, _CHECKED_RECORDS = 2 * 10**8, (200, 5000)


class Input(NamedTuple):
    """A field that a run needs."""

    key: str
    """Its dotted name in the run file."""
    source: Source
    quantity: Quantity
    axis: int | None = None
    """For a vector's component, 0 or 1. Its values are then (2, cells), east and north."""
    repeat: float | None = None
    offset: float = 0.0
    """How long after its first record the run starts."""
    chain: Indices | None = None
    """For an open boundary, its cells in the whole mesh: the only ones that need values."""


class Series:
    """All ranks use a series together. Its file is read a record at a time."""

    def __init__(self, wanted: Input, domain: Domain) -> None:
        self._wanted, self._domain, self._team = wanted, domain, domain.subdomain.team
        self.key = wanted.key
        self._records: dict[int, Floats] = {}
        self._steady, self.record_count = 0, 1
        self.schedule: Schedule | None = None
        if isinstance(source := wanted.source, FieldFile):
            self._access = domain.access(source.file)
            self.record_count = self._access.run(self._open, source)
        else:
            self._records[0] = self._evaluate(source)

    def _open(self, source: FieldFile) -> int:
        from parswe.inputs.reader import FieldReader

        wanted, domain = self._wanted, self._domain
        where = self._access.target, wanted.axis
        self._reader = FieldReader(
            source, wanted.quantity, *where, mesh_file=domain.mesh_file, chain=wanted.chain
        )
        return self._reader.record_count if source.record is None else 1

    def _evaluate(self, source: float | Blob | Callable[[Floats, Floats], Floats]) -> Floats:
        domain, axis = self._domain, self._wanted.axis
        if isinstance(source, Blob):
            values = source.on(domain)
        else:
            given = source(domain.x, domain.y) if callable(source) else source
            values = np.array(np.broadcast_to(given, domain.x.shape), float)
        domain.require_finite(f"field {self._wanted.key}", values)
        return values if axis is None else np.eye(2)[axis, :, None] * values

    def timing(self) -> Timing:
        """Of a file with several records."""
        key, source, *_, repeat, offset, _ = self._wanted
        assert isinstance(source, FieldFile)
        records = self._access.run(lambda: self._reader.records)
        cycle = source.repeat or repeat or records.cycle
        return Timing(f"{key}: {source.file}", records, cycle, offset)

    def begin(self, duration: float, varies: bool = True) -> None:
        """Check the records that a run of this length reads, and say what they are."""
        key, source, *_ = self._wanted
        if not isinstance(source, FieldFile):
            return
        if self.schedule is None:
            self._steady = self._access.run(lambda: self._reader.choose_record())
        else:
            self.schedule.check(0.0)
            self.schedule.check(duration)
        prints = cache(partial(self._access.run, self._scan))
        prints(duration)
        # A field of the start alone is the same however long the run becomes.
        self._domain.fingerprints[key] = prints if varies else lambda longer: prints(0.0)
        if self._wanted.quantity is BOTTOM:
            self._domain.has_sea_level = self._access.run(lambda: self._reader.is_about_sea_level)
        if self._team.is_root:
            when = self.schedule.describe() if self.schedule else self._steady
            self._domain.say(f"Read {key} from {self._reader.describe(when)}.")

    def _scan(self, duration: float) -> list[Fingerprint]:
        """Of the times and values of the records that a run of this length reads."""
        of_field = self._access.target.fingerprint
        if self.schedule is None:
            self._first = self._reader.read(self._steady)
            return [of_field(self._first)]
        times, records = self.schedule.until(duration)
        most = np.clip(_CHECKED_VALUES // self._reader.placement.size, *_CHECKED_RECORDS)
        chosen = np.linspace(0, len(records) - 1, min(len(records), most)).round().astype(int)
        return [fingerprint(times), *map(of_field, self._reader.read_each(records[chosen]))]

    def _record(self, number: int) -> Floats:
        if number not in self._records:
            # A step's stages, or a retry, may go back across one record.
            if len(self._records) > 2:
                del self._records[next(iter(self._records))]
            self._records[number] = self._access.scatter(
                lambda: self._reader.read(number) if self.schedule else self._first
            )
        return self._records[number]

    def around(self, time: float) -> tuple[Floats, Floats, float]:
        """The records before and after a time, and how far it is from the one to the other."""
        if self.schedule is None:
            return self._record(self._steady), self._record(self._steady), 0.0
        (start, end), (first, second) = self.schedule.interval(time)
        part = min(max((time - start) / (end - start), 0.0), 1.0)
        before = self._record(first)
        try:
            return before, self._record(second), part
        except InputError:
            # At a record's own time the next has no weight, and may lie beyond the run.
            if part > 1e-9:
                raise
            return before, before, 0.0

    def at(self, time: float) -> Floats:
        before, after, part = self.around(time)
        return (1 - part) * before + part * after if part else before

    def largest(self, time: float) -> Floats:
        """Between the records round a time."""
        return np.maximum(*self.around(time)[:2])

    def where_negative(self) -> str:
        """The place of the least value in the records that were checked, if that is below 0."""
        if isinstance(self._wanted.source, FieldFile):
            return self._access.run(lambda: self._reader.where_negative)
        depth, place = self._domain.subdomain.locate(-self.at(0.0))
        return place if depth > 0 else ""

    def interval(self, time: float) -> tuple[float, float]:
        """The times of the records round a time; without end, where the field does not change."""
        if self.schedule is not None:
            start, end = self.schedule.interval(time)[0]
            if start - 1e-6 <= time < end - 1e-6:
                return start, end
            if time < start:
                return -math.inf, start
        return -math.inf, math.inf

    def shortest_interval(self, duration: float) -> float:
        """Between the records that a run of this length reads."""
        gaps = np.diff(self.schedule.until(duration)[0] if self.schedule else [])
        return float(gaps[gaps > 1e-6].min(initial=math.inf))


def _schedule(series: Sequence[Series], domain: Domain) -> None:
    timings = [each.timing() for each in series]
    schedules, start = align(timings, domain.clock, domain.initial_date)
    for each, schedule in zip(series, schedules, strict=True):
        each.schedule = schedule
    if start is not None and domain.clock.start is None:
        # A climatology's own year is no date for the Moon.
        if not all(each.cycle for each in timings):
            domain.implied_start = describe_date(start)
        domain.say(
            f"By the files' dates, the run starts at {describe_date(start)}; see time.start."
        )
        own = domain.initial_date
        if own is not None and describe_date(own) != describe_date(start):
            domain.say(f"Warning: the initial state is that of another date, {describe_date(own)}.")


def open_series(inputs: Sequence[Input], domain: Domain, duration: float) -> list[Series]:
    """Fields that may vary in time, on one clock, and checked for a run of this length."""
    series = [Series(each, domain) for each in inputs]
    if varying := [each for each in series if each.record_count > 1]:
        _schedule(varying, domain)
    for each in series:
        each.begin(duration)
    return series


def evaluate(wanted: Input, domain: Domain) -> Floats:
    """A field at the start, which of several records is that of time.start. All ranks call this."""
    series = Series(wanted, domain)
    if series.record_count > 1 and domain.clock.start:
        # Without dates that reach the start, the choice of a record is the user's.
        with suppress(InputError):
            if (timing := series.timing()).records.origin is not None:
                [schedule], _ = align([timing], domain.clock)
                schedule.check(0.0)
                series.schedule = schedule
    series.begin(0.0, varies=False)
    return series.at(0.0)

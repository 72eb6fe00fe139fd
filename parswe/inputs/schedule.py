"""When, in a run's own time, each of a file's records holds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parswe.errors import InputError
from parswe.inputs.dates import Clock, Date, describe_date, later, relabel, seconds_between
from parswe.inputs.records import DAY, Records, year_length
from parswe.support.arrays import Floats, Indices
from parswe.support.durations import describe_time

Knots = tuple[Floats, Indices]
"""Times since the start, and the record that holds at each."""


class Timing(NamedTuple):
    """A file's records, with what the run file says of them."""

    name: str
    records: Records
    cycle: float | None
    """The time after which the records repeat."""
    offset: float


class Schedule:
    """Records at fixed times, which may repeat after a fixed time."""

    def __init__(self, timing: Timing, knots: Knots, start: Date | None = None) -> None:
        self._timing, self._knots, self._start = timing, knots, start
        self.period = timing.cycle
        self._cycles: tuple[int, Knots] | None = None
        if self.period and (span := float(np.ptp(knots[0]))) > self.period * (1 + 1e-9):
            raise InputError(
                f"{timing.name} spans {describe_time(span)}, which is more than the "
                f"{describe_time(self.period)} after which it should repeat. Lengthen repeat."
            )

    def describe(self) -> str:
        repeated = f", repeated every {describe_time(self.period)}" if self.period else ""
        return self._timing.records.describe() + repeated

    def _cycle(self, number: int) -> Knots:
        return self._knots[0] + number * (self.period or 0), self._knots[1]

    def _near(self, time: float) -> Knots:
        if not self.period:
            return self._knots
        number = math.floor((time - self._knots[0][0]) / self.period)
        if self._cycles is None or self._cycles[0] != number:
            times, records = zip(*map(self._cycle, range(number - 1, number + 3)), strict=True)
            self._cycles = number, (np.concatenate(times), np.concatenate(records))
        return self._cycles[1]

    def check(self, time: float) -> None:
        """Refuse a time that the records do not reach."""
        if self.period:
            return
        times, (before, after) = self._knots[0], self._timing.records.margins
        slack = max(1e-9 * np.ptp(times), 2 * self._timing.records.rounding)
        if time < times[0] - before - slack:
            fault = f"its first record is at {self._when(times[0])}, and the run starts at "
            remedy = "Set a later time.start"
        elif time > times[-1] + after + slack:
            fault = f"its last record is at {self._when(times[-1])}, and the run goes on to "
            remedy = "Shorten time.duration, or start earlier (time.start, or the wind's offset)"
        else:
            return
        raise InputError(
            f"{self._timing.name} does not cover the run: {fault}{self._when(time)}. {remedy}, or "
            'set repeat to cycle through the file, as "1y" does for a climatology.'
        )

    def _when(self, time: float) -> str:
        date = "" if self._start is None else f" ({describe_date(later(self._start, time))})"
        return f"time {describe_time(time)}{date}"

    def interval(self, time: float) -> Knots:
        """The two records round a time; at a record's own time, it and the next."""
        self.check(time)
        times, records = self._near(time)
        after = int(np.searchsorted(times, time + 1e-6, side="right").clip(1, len(times) - 1))
        return times[after - 1 : after + 1], records[after - 1 : after + 1]

    def until(self, end: float) -> Knots:
        """Each record that a run of this length reads, with the first time at which it holds."""
        times, records = self._near(0.0)
        first = max(int(np.searchsorted(times, 1e-6, side="right")) - 1, 0)
        last = min(int(np.searchsorted(times, end - 1e-6)), first + len(self._knots[0]))
        return times[first : last + 1], records[first : last + 1]


class YearlySchedule(Schedule):
    """Records that come again on the same dates, however long each year is."""

    def __init__(self, timing: Timing, start: Date, years: int) -> None:
        self._timing, self._start, self._years, self._cycles = timing, start, years, None
        self._dates = dates = [timing.records.date(n) for n in range(len(timing.records.seconds))]
        first, last = ((each.year, *each.timetuple()[1:6]) for each in (dates[0], dates[-1]))
        if last > (first[0] + years, *first[1:]):
            raise InputError(
                f"{timing.name} has {timing.records.describe()}, which is more than the {years} y "
                "after which it should repeat. Lengthen repeat."
            )
        # Counting from the cycle that holds the start keeps the mean year's error small.
        self._shift = (start.year - dates[0].year) // years * years
        self._knots = self._cycle(0)
        if not (len(self._knots[0]) and len(self._cycle(1)[0])):
            raise InputError(
                f"{timing.name} has {timing.records.describe()}, on a day that not every year of "
                "the run has. Give repeat another length, or choose one with the key record."
            )
        four_centuries = (relabel(start.replace(day=1), start.calendar, n) for n in (2000, 2400))
        self.period = years * seconds_between(*four_centuries) / 400

    def describe(self) -> str:
        every = "year" if self._years == 1 else f"{self._years} years"
        return f"{self._timing.records.describe()}, repeated every {every}"

    def _cycle(self, number: int) -> Knots:
        years = self._shift + number * self._years
        return _on_calendar(self._dates, self._start, years)


def _on_calendar(dates: Sequence[Date], start: Date, years: int = 0) -> Knots:
    """Dates keep their day and month, and a day that the run's calendar lacks is passed over."""
    calendar = start.calendar

    def seconds(date: Date, years: int) -> float:
        if date.year + years < 1 and not start.has_year_zero:
            # No year comes before 1 here, so it is taken to be like the fourth after it.
            return seconds(date, years + 4) - 1461 * DAY
        if (date.calendar == "360_day") == (calendar == "360_day"):
            moved = relabel(date, calendar, years)
            return math.nan if moved is None else seconds_between(start, moved)
        # The months do not match, so the date keeps its part of the year.
        new_year = date.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
        own, first, last = (
            relabel(new_year, *each)
            for each in ((date.calendar, 1), (calendar, years), (calendar, years + 1))
        )
        part = seconds_between(new_year, date) / seconds_between(new_year, own)
        return seconds_between(start, first) + part * seconds_between(first, last)

    times = np.array([seconds(date, years) for date in dates])
    return times[~np.isnan(times)], np.flatnonzero(~np.isnan(times))


def _by_dates(timing: Timing, start: Date) -> Schedule:
    cycle, years = timing.cycle, (365 * DAY, year_length(timing.records.origin))
    records = timing.records.in_calendar(start.calendar)
    timing = timing._replace(records=records)
    assert records.origin is not None
    for year in years:
        if cycle and cycle % year == 0:
            return YearlySchedule(timing, start, int(cycle // year))
    if records.origin.calendar == start.calendar and records.months is None:
        times = records.seconds - seconds_between(records.origin, start)
        return Schedule(timing, (times, np.arange(len(times))), start)
    knots = _on_calendar([records.date(n) for n in range(len(records.seconds))], start)
    if year_length(records.origin) != year_length(start) or len(knots[0]) < 2:
        raise InputError(
            f"{timing.name} has the {records.origin.calendar} calendar, whose days are not those "
            f'of the run\'s {start.calendar}. Set time.calendar = "{records.origin.calendar}".'
        )
    return Schedule(timing, knots, start)


def _implied_start(dated: Sequence[Timing], clock: Clock, initial: Date | None) -> Date:
    """The initial state's date if the files have it, or else the first date that all have."""
    with_offset = [each for each in dated if each.offset]
    leading = with_offset or [each for each in dated if not each.cycle] or dated
    in_days = [each for each in leading if each.records.months is None] or leading
    calendar = clock.calendar or in_days[0].records.date(0).calendar
    leading = [each._replace(records=each.records.in_calendar(calendar)) for each in leading]

    def in_calendar(date: Date) -> Date:
        nearest = (later(date, -days * DAY) for days in range(3))
        moved = (relabel(each, calendar, years) for each in nearest for years in (0, 4))
        return next(each for each in moved if each is not None)

    first = max(in_calendar(later(each.records.date(0), each.offset)) for each in leading)
    if initial is None or with_offset:
        return first
    last = min(in_calendar(each.records.date(-1)) for each in leading)
    initial = in_calendar(initial)
    return initial if leading[0].cycle or first <= initial < last else first


def align(
    timings: Sequence[Timing], clock: Clock, initial: Date | None = None
) -> tuple[list[Schedule], Date | None]:
    """Put files on one clock, and give the date of its time 0 if any has dates.

    ``initial`` is the date of the initial state's record.
    """
    dated = [each for each in timings if each.records.origin is not None]
    undated = [each for each in timings if each.records.origin is None]
    start, has_one_clock = clock.date, False
    # Files whose dates are unread in the same way still agree with one another.
    needs_dates = start or initial or len({each.records.unread for each in timings}) > 1
    for each in timings:
        if each.records.unread and needs_dates:
            raise InputError(
                f"{each.name} has times in {each.records.unread}, whose date cannot be read, so "
                "it cannot be aligned with the run. Give it the key time_units: as in "
                '"days since 2000-01-01" if its calendar is one of CF\'s, or as in "days" to '
                "start from its first record."
            )
    for each in timings if start else ():
        if each.records.origin is not None and each.offset:
            raise InputError(
                f"time.start places {each.name} by its dates, and offset would place it too. "
                "Leave one of them out."
            )
        if each.records.origin is None and each.cycle and not each.offset:
            raise InputError(
                f"{each.name} repeats but has no dates, so time.start cannot find its place in "
                'the cycle. Give it the key time_units, such as "days since 2000-01-01".'
            )
    if dated and start is None:
        start = _implied_start(dated, clock, initial)
        firsts = {(each.records.origin.calendar, str(each.records.date(0))) for each in dated}  # type: ignore[union-attr]
        # A leap year's records do not fit into a cycle of 365 days, but they do by their dates.
        fits = all(np.ptp(each.records.seconds) <= (each.cycle or math.inf) for each in dated)
        fits |= not any(each.cycle == 365 * DAY for each in dated)
        has_one_clock = len(firsts) == 1 and fits and not clock.calendar and initial is None

    def schedule(timing: Timing) -> Schedule:
        seconds = timing.records.seconds
        # By seconds, time 0 is the first that all the files have; dated ones share their first.
        if timing.records.origin is None:
            zero = max(each.records.seconds[0] + each.offset for each in undated)
        elif has_one_clock:
            zero = seconds[0] + max(each.offset for each in dated)
        else:
            return _by_dates(timing, start)
        return Schedule(timing, (seconds - zero, np.arange(len(seconds))))

    return [schedule(each) for each in timings], start if dated else None

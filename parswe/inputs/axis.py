"""A grid's lines along one direction, and which two of them lie round a place."""

from typing import NamedTuple

import numpy as np

from parswe.mesh.formats.netcdf import NetCDF
from parswe.support.arrays import Flags, Floats, Indices

# A step this many times as long as those beside it parts two regions.
_HOLE = 4
# Fewer lines than this are a profile drawn by hand, whose steps may be anything.
_REGULAR = 7


class Axis(NamedTuple):
    values: Floats
    """As the file orders them, in degrees or metres."""
    places: Floats
    """Increasing. On a periodic axis, the first comes again a period later."""
    lines: Indices
    """Where each of the places is in the file."""
    period: float
    holes: Flags
    """Which steps between the places the grid does not cover."""

    @classmethod
    def of(cls, file: NetCDF, name: str, values: Floats, period: float) -> "Axis":
        if np.isnan(values).any():
            first = np.isnan(values).argmax()
            raise file.error(f"the coordinate {name} has no value at element {first + 1}.")
        places = values
        if period and not ((np.diff(values) > 0).all() or (np.diff(values) < 0).all()):
            # As in 170, 180, −170. The order of a shuffled axis comes from sorting.
            unwrapped = np.unwrap(values, period=period)
            if (np.diff(unwrapped) >= 0).all() or (np.diff(unwrapped) <= 0).all():
                places = unwrapped
        places, lines = np.unique(places, return_index=True)
        if len(places) < 2 or len(places) < len(values) - bool(period):
            repeated = np.setdiff1d(np.arange(len(values)), lines)[0]
            raise file.error(f"the coordinate {name} repeats a value at element {repeated + 1}.")
        if period:
            once = places < places[0] + period - 1e-3 * np.diff(places).min()
            places = np.append(places[once], places[0] + period)
            lines = np.append(lines[once], lines[0])
        return cls(values, places, lines, period, _find_holes(np.diff(places), period))

    @property
    def is_closed(self) -> bool:
        """Whether the grid goes right round."""
        return bool(self.period) and not self.holes.any()

    @property
    def widths(self) -> Floats:
        """What each of the file's lines stands for; 0 for one that repeats another."""
        halves = np.where(self.holes, 0, np.diff(self.places) / 2)
        sides = np.bincount(self.lines[:-1], halves, len(self.values))
        return (sides + np.bincount(self.lines[1:], halves, len(self.values))).astype(float)

    def bracket(self, at: Floats) -> tuple[Indices, Floats]:
        """The two lines round each place, and their weights, which are 0 beyond the grid.

        A value stands for its grid box, and so holds half a step beyond the last line.
        """
        places, steps = self.places, np.diff(self.places)
        if self.period:
            at = places[0] + (at - places[0]) % self.period
        before = (np.searchsorted(places, at, side="right") - 1).clip(0, len(steps) - 1)
        past, short = at - places[before], places[before + 1] - at
        part = (past / steps[before]).clip(0, 1)
        in_hole = self.holes[before]
        near_first, near_second = (
            in_hole & (gap <= 0.501 * steps[(before + side) % len(steps)])
            for gap, side in ((past, -1), (short, 1))
        )
        part = np.where(in_hole, ~near_first * 1.0, part)
        is_reached = (np.minimum(past, short) >= -0.501 * steps[before]) & (
            ~in_hole | near_first | near_second
        )
        return self.lines[[before, before + 1]], np.where(is_reached, [1 - part, part], 0)

    def over_poles(self) -> "Axis":
        """Add each end row as seen across a pole that it nearly reaches; its line is ~row."""
        places, lines, holes = self.places, self.lines, self.holes
        first, last = np.diff(places)[[0, -1]]
        if 0 < 90 - places[-1] < 1.5 * last:
            places, lines = np.append(places, 180 - places[-1]), np.append(lines, ~lines[-1])
            holes = np.append(holes, False)
        if 0 < 90 + places[0] < 1.5 * first:
            places, lines = np.append(-180 - places[0], places), np.append(~lines[0], lines)
            holes = np.append(False, holes)
        return self._replace(places=places, lines=lines, holes=holes)


def _find_holes(steps: Floats, period: float) -> Flags:
    holes = steps > _HOLE * np.maximum(np.roll(steps, 1), np.roll(steps, -1))
    if period != 360:
        # A profile drawn by hand has uneven steps, and regions have even ones on either side.
        for side in (1, -1):
            holes &= np.isclose(np.roll(steps, side), np.roll(steps, 2 * side), rtol=0.3)
        holes &= len(steps) >= _REGULAR
    if not period:
        holes[[0, -1]] = False
    elif len(steps) > 1:
        holes[-1] = steps[-1] >= 1.5 * steps[:-1][~holes[:-1]].max(initial=0)
    return holes

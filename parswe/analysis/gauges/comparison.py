"""A run's error at tide gauges."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from parswe.analysis.gauges.columns import METRES
from parswe.analysis.gauges.matching import match_points
from parswe.analysis.gauges.table import LARGEST_TIDE, GaugeTable, read_gauges
from parswe.analysis.harmonics import Harmonics
from parswe.analysis.results import Results
from parswe.errors import InputError
from parswe.support.arrays import Floats
from parswe.support.durations import describe_time

# The gauges' size over the run's that casts doubt on the units. A foot is 1/3.3 of a metre.
_DOUBTFUL_RATIO = 2.5


@dataclass(frozen=True, eq=False)
class Comparison:
    """Arrays have an entry for every gauge of the table, which is NaN where it is left out."""

    results: Results
    table: Path
    names: list[str]
    places: Floats
    """(gauges, 2). Longitude and latitude in degrees, or x and y in metres."""
    distances: Floats
    """From each gauge to the nearest water, in metres."""
    observed: dict[str, np.ndarray]
    """Each constituent's Z = amplitude × exp(−i phase), in metres."""
    modelled: dict[str, np.ndarray]
    notes: list[str]
    """What was assumed, and what is doubtful."""

    @property
    def errors(self) -> dict[str, Floats]:
        """√(½ |Z − Z_ref|²), the root-mean-square difference over a period, in metres."""
        return {k: np.abs(z - self.observed[k]) / math.sqrt(2) for k, z in self.modelled.items()}

    @property
    def totals(self) -> dict[str, float]:
        """The root mean square of each constituent's errors."""
        return {name: root_mean_square(errors) for name, errors in self.errors.items()}

    def status(self, gauge: int, constituent: str) -> str:
        """How a gauge was read, or why it was not."""
        distance = describe_length(self.distances[gauge])
        if np.isnan(self.places[gauge]).any():
            return "left out: no position"
        if np.isnan(self.modelled[constituent][gauge]):
            return f"left out: {distance} from the water"
        if np.isnan(self.observed[constituent][gauge]):
            return "left out: no value"
        return f"moved {distance} to the water" if self.distances[gauge] else ""

    def describe(self) -> str:
        """What `parswe gauges` prints."""
        from parswe.analysis.gauges.report import describe

        return describe(self)

    def save(self, folder: Path | str | None = None, overwrite: bool = False) -> list[Path]:
        """Write the errors as CSV, and a picture for each constituent; by default by the run."""
        from parswe.analysis.gauges.report import write_errors
        from parswe.analysis.plots.gauges import draw_comparison

        folder = Path(folder or self.results.folder).expanduser()
        return [write_errors(self, folder, overwrite), *draw_comparison(self, folder, overwrite)]


def compare_gauges(
    run: Results | Path | str,
    table: Path | str,
    constituents: Iterable[str] | str = (),
    units: str | None = None,
    within: float | str | None = None,
) -> Comparison:
    """Compare a run's harmonics with a CSV table, by default for all the constituents of both.

    ``units`` are the amplitudes'. A gauge out of the water is read at the nearest coast, if that
    is ``within`` a distance, in metres or as in "50km"; by default, the cells' spacing there.
    """
    results, path = run if isinstance(run, Results) else Results(run), Path(table).expanduser()
    harmonics, surface = results.harmonics.require(), results.mesh.surface
    typed = (
        constituents.replace(",", " ").split() if isinstance(constituents, str) else constituents
    )
    chosen = list(dict.fromkeys(map(harmonics.constituent, typed)))
    limit = None if within is None else _parse_length(within)
    gauges = read_gauges(path, surface.is_sphere, units, chosen)
    chosen, notes = _choose(chosen, harmonics, gauges, path)

    placed = np.flatnonzero(np.isfinite(gauges.places).all(axis=1))
    match = match_points(results.mesh, surface.points_at(*gauges.places[placed].T))
    is_near = match.distance <= (match.spacing if limit is None else limit)
    distances = np.full(len(gauges.names), np.nan)
    distances[placed] = match.distance
    modelled = {name: np.full(len(distances), np.nan, complex) for name in chosen}
    for name, tide in modelled.items():
        tide[placed[is_near]] = (match.weights @ harmonics.tide(name))[is_near]
    reach = "the cells' spacing there" if limit is None else describe_length(limit)
    if not is_near.any():
        nearest = (
            f"; the nearest is {describe_length(match.distance.min())} off" if len(placed) else ""
        )
        raise InputError(
            f"No gauge of {path} is in the run's water, or within {reach} of it{nearest}. Check "
            "their places and the units of those, or widen --within."
        )
    if moved := np.count_nonzero(match.distance[is_near]):
        farthest = describe_length(match.distance[is_near].max())
        notes.append(f"Gauges read at the nearest coast, at most {farthest} away: {moved}.")
    if not is_near.all():
        notes.append(
            f"Gauges left out, as farther from the water than {reach}: {np.sum(~is_near)}. "
            "--within sets that distance."
        )
    observed = {name: gauges.tides[name] for name in chosen}
    if empty := [name for name in chosen if np.isnan(observed[name] - modelled[name]).all()]:
        if empty == chosen:
            raise InputError(f"No gauge of {path} in the water has a value of {', '.join(empty)}.")
        notes.append(f"Not compared, as no gauge in the water has it: {', '.join(empty)}.")
        for name in empty:
            del observed[name], modelled[name]
    notes += _check_units(observed, modelled, gauges.has_units, path)
    if harmonics.window.end < harmonics.planned_end:
        notes.append(
            f"Warning: the run stopped early, so its harmonics are {harmonics.window}, and not to "
            f"{describe_time(harmonics.planned_end)}."
        )
    elif (status := results.summary.get("status")) != "finished":
        notes.append(
            f"Warning: the run's status is {status}; its harmonics are {harmonics.window}."
        )
    return Comparison(
        results, path, gauges.names, gauges.places, distances, observed, modelled, notes
    )


def _choose(
    asked: list[str], harmonics: Harmonics, gauges: GaugeTable, path: Path
) -> tuple[list[str], list[str]]:
    """The constituents to compare, and the notes so far."""
    chosen = asked or [name for name in harmonics.constituents if name in gauges.tides]
    if not chosen or set(chosen) - gauges.tides.keys():
        raise InputError(
            f"{path} has {', '.join(gauges.tides)}, and {'--constituent' if asked else 'the run'} "
            f"has {', '.join(asked or harmonics.constituents)}. Give a table with those."
        )
    others = [name for name in (*harmonics.constituents, *gauges.tides) if name not in chosen]
    lacking = [f"Not compared, as the run or the table lacks it: {', '.join(others)}."]
    return chosen, gauges.notes + lacking * bool(others and not asked)


def _check_units(
    observed: dict[str, np.ndarray], modelled: dict[str, np.ndarray], are_stated: bool, path: Path
) -> list[str]:
    """Amplitudes with no unit pass as metres only if they are like the run's."""
    sizes = np.abs([np.concatenate(list(each.values())) for each in (observed, modelled)])
    theirs, ours = map(root_mean_square, sizes[:, np.isfinite(sizes).all(axis=0)])
    largest = np.nanmax(sizes[0])
    is_too_large = theirs > _DOUBTFUL_RATIO * ours or largest > LARGEST_TIDE
    facts = (
        f"the gauges' amplitudes are typically {theirs:.3g} m and reach {largest:.3g} m, where the "
        f"run's are typically {ours:.3g} m"
    )
    if is_too_large and not are_stated:
        raise InputError(
            f"{path} gives no unit, and it may not be metres: taken so, {facts}. "
            "Say which it is with --units cm, mm, ft or m."
        )
    notes = (
        [] if are_stated else ["The table gives no unit, so its amplitudes are taken as metres."]
    )
    is_doubtful = is_too_large or ours > _DOUBTFUL_RATIO * theirs
    return notes + [f"Warning: {facts}. Check the units and the forcing."] * int(is_doubtful)


def _parse_length(typed: float | str) -> float:
    found = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(k?m|)", str(typed).strip().lower())
    if found is None:
        raise InputError(f"--within takes metres, or a distance such as 50km, not {typed!r}.")
    return float(found[1]) * METRES[found[2] or "m"]


def describe_length(metres: float) -> str:
    if metres < 999.5:
        return f"{metres:.3g} m"
    return f"{metres / 1000:{'.3g' if metres < 999500 else '.0f'}} km"


def root_mean_square(values: Floats) -> float:
    """Of those that are not NaN."""
    return math.sqrt(np.nanmean(values**2))

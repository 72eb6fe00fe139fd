"""Which pictures are drawn, and under what names."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from parswe.analysis.dates import date_text
from parswe.analysis.plots import series
from parswe.analysis.plots.charts import Curve, draw_chart
from parswe.analysis.plots.cotidal import CotidalCharts
from parswe.analysis.plots.files import PictureFolder
from parswe.analysis.plots.labels import run_names, time_unit
from parswe.analysis.plots.maps import Maps
from parswe.analysis.plots.views import Viewpoint
from parswe.analysis.results import Moment, Results
from parswe.errors import InputError
from parswe.inputs.constituents import CONSTITUENTS
from parswe.support.durations import describe_time
from parswe.support.settings import plain

_SERIES: dict[str, tuple[str, Callable[[Results], list[Curve]], str]] = {
    "drift": ("Drift of the invariants", series.drift_curves, "has no record yet"),
    "errors": ("Errors against the exact solution", series.error_curves, "has no exact solution"),
    "budget": ("Energy budget", series.budget_curves, "has no forcing"),
    "probes": ("Probes", series.probe_curves, "has no probes"),
}
_MOST_FRAMES = 400


class Request(NamedTuple):
    """What to draw. Whatever is left empty is chosen to suit the runs."""

    kinds: Sequence[str] = ()
    """Of "maps", "cotidal", "drift", "errors", "budget", "probes" and "spectra"."""
    fields: Sequence[str] = ()
    times: Sequence[Moment] = ()
    animate: bool = False
    viewpoint: Viewpoint = Viewpoint()
    colormap: str | None = None
    limits: tuple[float, float] | None = None
    layers: Sequence[int] = ()
    """From 1 at the top; by default, each that all the runs have."""

    @property
    def is_about_maps(self) -> bool:
        return any((self.fields, self.animate, self.colormap, self.limits, *self.viewpoint))


def plot_runs(
    runs: Sequence[Results], request: Request, folder: Path | None = None, overwrite: bool = False
) -> list[Path]:
    """Draw pictures into a folder, by default the first run's, and return their paths."""
    pictures = PictureFolder(folder or runs[0].folder, overwrite)
    tail = "-compared" if len(runs) > 1 else ""
    layers = _in_layers(runs, request.layers)
    request, constituents = _take_constituents(runs, request)
    # A view or a colour bar that goes with a cotidal chart asks for no other map.
    is_tidal = "cotidal" in request.kinds and not (request.fields or request.animate)
    wants_maps = "maps" in request.kinds or (request.is_about_maps and not is_tidal)
    everything = not (request.kinds or wants_maps)
    # A matplotlibrc may ask for LaTeX, or a layout that would move the maps.
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if wants_maps or (everything and (len(runs) == 1 or request.times)):
            for index, (word, layer) in enumerate(layers.items()):
                _draw_maps(layer, request, pictures, (word, tail), is_first=not index)
        if constituents:
            charts = CotidalCharts(runs, request.viewpoint, request.colormap, request.limits)
            for name in constituents:
                pictures.add(f"cotidal-{name}{_view_word(request)}{tail}", charts.chart(name))
        shown = next(iter(layers.values())) if len(request.layers) == 1 else runs
        for kind, (_, _, lack) in _SERIES.items():
            if kind in request.kinds or (everything and not request.times):
                if figure := _series_chart(shown, kind):
                    pictures.add(kind + tail, figure)
                elif not everything:
                    raise InputError(f"There is no {kind} chart: {runs[0].folder} {lack}.")
        if "spectra" in request.kinds or (everything and any(map(series.can_have_spectra, runs))):
            for word, layer in layers.items():
                chosen = layer if request.kinds else list(filter(series.can_have_spectra, layer))
                stamps = "".join(_stamp(chosen[0], moment) for moment in request.times[:1])
                figure = _spectra_chart(chosen, request.times or ["last"])
                pictures.add(f"spectra{word}{stamps}{tail}", figure)
    return pictures.written


def _in_layers(runs: Sequence[Results], numbers: Sequence[int]) -> dict[str, list[Results]]:
    """The runs in each layer, by the word that this adds to a file's name."""
    counts, own = [run.layer_count for run in runs], [run.layer for run in runs if run.layer]
    if own and not numbers:
        return {f"-layer{own[0]}" * (max(counts) > 1): [r.of_layer(r.layer or 1) for r in runs]}
    return {
        f"-layer{number}" * (max(counts) > 1): [run.of_layer(number) for run in runs]
        for number in numbers or range(1, min(counts) + 1)
    }


def _take_constituents(runs: Sequence[Results], request: Request) -> tuple[Request, list[str]]:
    """The constituents to chart, and the request without the fields that name them."""
    stored = {plain(name) for name in runs[0].fields} if request.fields else set()
    stems = {typed: re.sub("_(amplitude|phase)$", "", plain(typed)) for typed in request.fields}
    known = set(map(plain, CONSTITUENTS))
    named = {typed: s for typed, s in stems.items() if s in known and plain(typed) not in stored}
    if named:
        names = [run.harmonics.constituent(stem.upper()) for stem in named.values() for run in runs]
        others = [typed for typed in request.fields if typed not in named]
        request = request._replace(fields=others, kinds=[*request.kinds, "cotidal"])
        return request, list(dict.fromkeys(names))
    if "cotidal" in request.kinds:
        found = [run.harmonics.require().constituents for run in runs]
    elif any((request.kinds, request.fields, request.times, request.animate, request.limits)):
        return request, []
    else:
        found = [run.harmonics.constituents for run in runs]
    shared = [name for name in found[0] if all(name in own for own in found)]
    if request.kinds and not shared:
        raise InputError("The runs have no constituent in common. Chart them one by one.")
    return request, shared


def _view_word(request: Request) -> str:
    view, centre, region = request.viewpoint
    word = "region" if region else view or ("globe" if centre else "")
    return f"-{word}" if word else ""


def _spectra_chart(runs: Sequence[Results], moments: Sequence[Moment]) -> Figure:
    named = [
        (f"{name} at {run.describe_time(time)}", series.spectrum_curves(run, time))
        for moment in moments
        for run, name, time in zip(runs, run_names(runs), _times_at(runs, moment), strict=True)
    ]
    is_sphere = all(run.mesh.surface.is_sphere for run in runs)
    return draw_chart("Spectra", "degree" if is_sphere else "wavenumber", named, "xy")


def _series_chart(runs: Sequence[Results], kind: str) -> Figure | None:
    title, find_curves, _ = _SERIES[kind]
    found = [find_curves(run) for run in runs]
    if not any(found):
        return None
    unit, seconds = time_unit(max(curve.x.max(initial=0) for own in found for curve in own))
    # Different schemes' drifts lie orders of magnitude apart.
    is_logarithmic = kind == "errors" or (kind == "drift" and len(runs) > 1)

    def scaled(curve: Curve) -> Curve:
        if kind == "drift" and is_logarithmic:
            curve = curve._replace(y=np.abs(curve.y), units=f"|{curve.units}|")
        return curve._replace(x=curve.x / seconds)

    named = [
        (name, list(map(scaled, own))) for name, own in zip(run_names(runs), found, strict=True)
    ]
    return draw_chart(title, unit, named, "y" * is_logarithmic)


def _draw_maps(
    runs: Sequence[Results],
    request: Request,
    pictures: PictureFolder,
    words: tuple[str, str],
    is_first: bool,
) -> None:
    """Of one layer. What the layers share is drawn with the first."""
    names = [run.field_name(name) for name in request.fields for run in runs]
    names = list(dict.fromkeys(names)) or _usual_fields(runs, request.animate)
    times = [_times_at(runs, moment) for moment in request.times or ["last"]]
    if request.animate and not request.times:
        times = _shared_times(runs)
    maps = Maps(runs, request.viewpoint, request.colormap, request.limits)
    tail = _view_word(request) + words[1]
    for name in names:
        has_layers = any(run.has_layers(name) for run in runs)
        if not (has_layers or is_first):
            continue
        stem = name + words[0] * has_layers
        if request.animate:
            pictures.add_animation(stem + tail, maps.frames(name, times))
        elif runs[0].fields[name].is_fixed:
            pictures.add(stem + tail, next(maps.frames(name, times[:1])))
        else:
            stamps = [_stamp(runs[0], moment) for moment in request.times] or [""]
            for stamp, figure in zip(stamps, maps.frames(name, times), strict=True):
                pictures.add(stem + stamp + tail, figure)


def _stamp(run: Results, moment: Moment) -> str:
    """For a file's name: a date if it was asked for by date, and otherwise a duration."""
    [time] = _times_at([run], moment)
    if date_text(moment):
        date = run.describe_time(time).replace(" ", "T").replace(":", "")
        return "-" + date.removesuffix("T0000")
    return "-" + describe_time(time).replace(" ", "")


def _times_at(runs: Sequence[Results], moment: Moment) -> list[float]:
    records = [run.record_at(moment) for run in runs]
    return [float(run.times[record]) for run, record in zip(runs, records, strict=True)]


def _shared_times(runs: Sequence[Results]) -> list[list[float]]:
    """The times at which every run has a record, thinned evenly if there are very many."""
    times = runs[0].times
    for run in runs[1:]:
        others = run.times
        nearest = np.minimum(np.searchsorted(others, times * (1 - 1e-9)), len(others) - 1)
        times = times[np.isclose(others[nearest], times, rtol=1e-9, atol=0)]
    if not len(times):
        raise InputError("The runs have no time in common. Animate them one by one.")
    return [[time] * len(runs) for time in times[:: -(-len(times) // _MOST_FRAMES)].tolist()]


def _usual_fields(runs: Sequence[Results], only_one: bool) -> list[str]:
    """All that vary in time, and the bottom and the surface where the bottom is not flat."""
    shared = {n: q for n, q in runs[0].fields.items() if all(n in run.fields for run in runs)}
    names = [name for name, quantity in shared.items() if not quantity.is_fixed]
    if "topography" in shared and any(np.ptp(run.field("topography")) for run in runs):
        names.append("topography")
    elif "surface_height" in names and "surface_height" not in runs[0].stored:
        names.remove("surface_height")
    has_coasts = any(run.mesh.has_walls for run in runs)
    if "transport" in names and not ("transport" in runs[0].stored or has_coasts):
        names.remove("transport")
    if only_one:
        return ["vorticity"] if "vorticity" in names else names[:1]
    return names

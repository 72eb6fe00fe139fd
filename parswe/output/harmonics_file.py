"""harmonics.nc: each constituent's amplitude and phase, with the places of the cells."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import h5netcdf
import numpy as np

from parswe.output.harmonics import HarmonicFit
from parswe.output.hdf import as_characters, root_file
from parswe.scheme.metrics import Metrics
from parswe.support.arrays import Floats


def phase_lag(tide: np.ndarray) -> Floats:
    """Of Z = amplitude × exp(−i lag), in degrees from 0 up to 360."""
    # The remainder of a tiny negative number rounds up to 360 itself.
    return -np.angle(tide, deg=True) % 360 % 360


def write_harmonics(
    path: Path, fit: HarmonicFit, metrics: Metrics, attributes: Mapping[str, object]
) -> None:
    """All ranks call this. The file appears whole or not at all."""
    subdomain = metrics.subdomain
    with root_file(subdomain.team, path, h5netcdf.File, "w") as file:
        if file is not None:
            file.dimensions = {"nCells": subdomain.cells.total_count}
            start, end = fit.covered
            own = {"constituents": " ".join(fit.names), "window_start": start, "window_end": end}
            file.attrs.update(as_characters({**own, **attributes}))
        for name, values, described in _variables(fit, metrics):
            if file is not None:
                variable = file.create_variable(name, ("nCells",), float)
                variable.attrs.update(as_characters(described))
            for span, piece in subdomain.pieces(values):
                variable[span] = piece


def _variables(fit: HarmonicFit, metrics: Metrics) -> Iterator[tuple[str, Floats, dict[str, str]]]:
    mesh = metrics.subdomain.mesh
    first, second = mesh.surface.coordinates(mesh.points)
    if mesh.surface.is_sphere:
        yield "lon", np.degrees(first), {"units": "degrees_east", "standard_name": "longitude"}
        yield "lat", np.degrees(second), {"units": "degrees_north", "standard_name": "latitude"}
    else:
        yield "x", first, {"units": "m"}
        yield "y", second, {"units": "m"}

    def described(units: str, words: str) -> dict[str, str]:
        places = "lon lat" if mesh.surface.is_sphere else "x y"
        return {"units": units, "long_name": words, "coordinates": places}

    mean, tides = fit.solve()
    yield "areaCell", metrics.area, described("m2", "area of a cell")
    yield "mean", mean, described("m", "mean height of the surface")
    for name, tide in zip(fit.names, tides, strict=True):
        yield f"{name}_amplitude", np.abs(tide), described("m", f"amplitude of {name}")
        yield f"{name}_phase", phase_lag(tide), described("degree", f"Greenwich lag of {name}")

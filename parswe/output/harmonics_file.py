"""harmonics.nc: each constituent's amplitude and phase, with the mesh."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from parswe.errors import RunError
from parswe.mesh.formats import chains, outlines
from parswe.mesh.formats.writer import mesh_attributes
from parswe.mesh.mesh import Mesh
from parswe.output.folder import HISTORY
from parswe.output.harmonics import HarmonicFit
from parswe.output.hdf import as_characters, read_unlocked, root_file, store, store_outlines
from parswe.scheme.metrics import Metrics
from parswe.support.arrays import Floats

# What parswe and VTK need of an MPAS mesh.
_TABLES = {
    **dict.fromkeys(("xCell", "yCell", "zCell", "indexToCellID"), ("nCells",)),
    "cellsOnVertex": ("nVertices", "vertexDegree"),
    chains.VARIABLE: (chains.DIMENSION,),
}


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
        with subdomain.team.together():
            if file is not None:
                _copy_mesh(file, path.with_name(HISTORY), subdomain.mesh)
        if file is not None:
            start, end = fit.covered
            own = {"constituents": " ".join(fit.names), "window_start": start, "window_end": end}
            file.attrs.update(as_characters({**own, **attributes}))
        for name, values, described in _variables(fit, metrics):
            if file is not None:
                variable = file.create_variable(name, ("nCells",), float)
                variable.attrs.update(as_characters(described))
            for span, piece in subdomain.pieces(values):
                variable[span] = piece


def _copy_mesh(file: Any, history: Path, part: Mesh) -> None:
    """The history has the whole mesh, which no rank need hold."""
    file.attrs.update(as_characters(mesh_attributes(part)))
    file.dimensions = {"nVertLevels": 1, "Time": None}
    try:
        with read_unlocked(history) as tables:
            for name, along in _TABLES.items():
                if name == chains.VARIABLE and name not in tables:
                    continue
                table = tables[name]
                sizes = zip(along, table.shape, strict=True)
                file.dimensions.update({key: n for key, n in sizes if key not in file.dimensions})
                said = {key: table.attrs[key] for key in table.attrs if key.islower()}
                pieces = outlines.pieces_of(table)
                store(file, outlines.Piecewise(name, along, table.dtype.str, said, pieces))
            store_outlines(file, outlines.Outlines(tables, part.surface))
    except (OSError, KeyError) as error:
        raise RunError(
            f"Cannot read the mesh for the harmonics from {history} ({error}). Move that file "
            "away if it is damaged, and continue with --resume."
        ) from error


def _variables(fit: HarmonicFit, metrics: Metrics) -> Iterator[tuple[str, Floats, dict[str, str]]]:
    mesh = metrics.subdomain.mesh
    first, second = mesh.surface.coordinates(mesh.points)
    if mesh.surface.is_sphere:
        yield "lon", np.degrees(first), outlines.axis_attributes("lon", "a cell")
        yield "lat", np.degrees(second), outlines.axis_attributes("lat", "a cell")
    else:
        yield "x", first, {"units": "m", "long_name": "x of a cell"}
        yield "y", second, {"units": "m", "long_name": "y of a cell"}

    def described(units: str, words: str) -> dict[str, str]:
        places = "lon lat" if mesh.surface.is_sphere else "x y"
        tied = outlines.on_cells(mesh.surface) | {"coordinates": places}
        return {"units": units, "long_name": words, **tied}

    mean, tides = fit.solve()
    yield "areaCell", metrics.area, described("m2", "area of a cell")
    yield "mean", mean, described("m", "mean height of the surface")
    for name, tide in zip(fit.names, tides, strict=True):
        yield f"{name}_amplitude", np.abs(tide), described("m", f"amplitude of {name}")
        yield f"{name}_phase", phase_lag(tide), described("degree", f"Greenwich lag of {name}")

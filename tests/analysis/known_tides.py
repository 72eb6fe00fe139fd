"""Runs with harmonics that a test chooses."""

import netCDF4
import numpy as np

from parswe.analysis.results import Results
from parswe.mesh.formats.writer import write_mesh


def run_with(folder, mesh, reached=2.0, **tides):
    """A run's folder, with these complex amplitudes on a mesh."""
    write_mesh(folder / "history.nc", mesh, close_walls=False)
    (folder / "summary.json").write_text('{"status": "finished"}')
    with netCDF4.Dataset(folder / "harmonics.nc", "w") as file:
        window = {"window_start": 1.0, "window_end": reached, "window_planned_end": 2.0}
        file.setncatts({"constituents": " ".join(tides), **window})
        file.createDimension("nCells", mesh.cell_count)
        file.createVariable("mean", float, "nCells")[:] = 0
        for name, tide in tides.items():
            file.createVariable(f"{name}_amplitude", float, "nCells")[:] = np.abs(tide)
            file.createVariable(f"{name}_phase", float, "nCells")[:] = -np.angle(tide, True) % 360
    return Results(folder)


def amphidrome(x, y):
    """Linear, so that interpolation is exact. The lag is the angle round (0.43, 0.52) Mm."""
    return ((x - 4.3e5) - 1j * (y - 5.2e5)) / 1e6

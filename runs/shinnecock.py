"""Compare a run of shinnecock.toml with ADCIRC's elevations: shinnecock.py FOLDER fort.63."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import parswe

results, path = parswe.Results(sys.argv[1]), Path(sys.argv[2])
lines = path.read_text().splitlines()
nodes = int(lines[1].split()[1])
# Each record is a time and a step, and then each node and its elevation.
records = np.loadtxt(lines[2:]).reshape(-1, 1 + nodes, 2)
records = records[records[:, 0, 0] <= results.times[-1]]
times, theirs = records[:, 0, 0], np.where(records[:, 1:, 1] > -1e4, records[:, 1:, 1], np.nan)
surfaces = np.array([results.field("surface_height", time) for time in results.times])
ours = surfaces[np.searchsorted(results.times, times)]

mesh = results.mesh
longitude, latitude = np.degrees(mesh.surface.coordinates(mesh.points))
# The bay and the inlet lie behind this line along the barrier islands.
barrier = np.interp(longitude, [-72.6, -72.53, -72.476, -72.44], [40.8, 40.8275, 40.8395, 40.854])
is_bay = (latitude > barrier) & (longitude > -72.62) & (longitude < -72.41)
error = (ours - theirs)[times > times[-1] / 2]
for name, cells in ("At sea", ~is_bay), ("In the bay", is_bay):
    rms = np.sqrt(np.nanmean(error[:, cells] ** 2))
    print(f"{name}, on {cells.sum()} nodes: {100 * rms:.2f} cm rms over the second half")

figure, panels = plt.subplot_mosaic("ab;ac", figsize=(11, 4.5), layout="constrained")
speed = max((results.field("speed", time) for time in times[len(times) // 2 :]), key=np.max)
shades = panels["a"].tripcolor(longitude, latitude, mesh.polygons, speed, shading="gouraud")
panels["a"].set(xlim=(-72.53, -72.43), ylim=(40.815, 40.88), aspect=1.32, facecolor="0.85")
panels["a"].set(title="A strong current of the second day", xlabel="longitude", ylabel="latitude")
panels["a"].ticklabel_format(useOffset=False)
figure.colorbar(shades, label="speed, m/s", shrink=0.8)
for key, name, (x, y) in ("b", "sea", (-72.47, 40.825)), ("c", "bay", (-72.47, 40.865)):
    cell = np.hypot(longitude - x, latitude - y).argmin()
    panels["a"].annotate(f"● {name}", (longitude[cell], latitude[cell]), color="w", va="center")
    panels[key].plot(results.times / 3600, surfaces[:, cell], label="parswe")
    panels[key].plot(times / 3600, theirs[:, cell], "k.", label="ADCIRC")
    panels[key].set(ylabel=f"elevation in the {name}, m", ylim=(-0.75, 0.75))
panels["c"].legend(ncols=2, loc="lower right")
panels["c"].set(xlabel="hours")
figure.savefig(Path(sys.argv[1], "shinnecock.png"), dpi=90)

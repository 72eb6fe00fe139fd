"""A mesh with its depths, its named boundaries, and the cells that limit its step."""

import numpy as np
from matplotlib.figure import Figure

from parswe.analysis.plots.lines import coastline
from parswe.analysis.plots.maps import COAST, LAND_COLOUR, PIECES
from parswe.analysis.plots.views import Rectangular
from parswe.mesh.mesh import Mesh
from parswe.mesh.sampling import Sampler
from parswe.support.arrays import Floats, Indices

_DPI, _WIDTH, _HEIGHT = 120, 9.0, 6.5
# More edges would be a grey wash, and more rings would hide the mesh.
_MOST_EDGES, _MOST_RINGS = 100_000, 200
_COLOURS = ("darkorange", "limegreen", "darkviolet", "gold", "saddlebrown", "hotpink", "black")


def draw_mesh(mesh: Mesh, depths: Floats | None, limiting: Indices, title: str) -> Figure:
    view = Rectangular(Sampler(mesh), None)
    width = min(_WIDTH, _HEIGHT / view.shape)
    figure = Figure((max(width, 5) + 2, width * view.shape + 1.6), _DPI, layout="constrained")
    axes = figure.add_subplot(title=title, facecolor=np.divide(LAND_COLOUR, 255))

    def path(pieces: Floats) -> Floats:
        gaps = ((0, 0), (0, 0), (0, 1))
        return np.pad(view.trace(pieces), gaps, constant_values=np.nan).reshape(2, -1)

    def between(first: Indices, second: Indices) -> Floats:
        start, end = mesh.points[first], mesh.points[second]
        return np.stack([start, start + mesh.surface.displacement(start, end)], axis=1)

    cells = view.cells(round(_DPI * width), round(_DPI * width * view.shape))
    shades = np.zeros(mesh.cell_count) if depths is None else depths
    shown = np.where(cells < 0, np.nan, shades[cells])
    image = axes.imshow(shown, "Blues", extent=view.limits, origin="lower", aspect="auto")
    axes.set_box_aspect(view.shape)
    # A margin keeps a boundary on the rim in sight. Across a period it would look like land.
    axes.use_sticky_edges = False
    is_global = mesh.surface.is_sphere and view.limits.east - view.limits.west >= 360
    axes.margins(0 if is_global or mesh.surface.is_periodic else 0.02)
    axes.autoscale_view()
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    if depths is not None:
        figure.colorbar(image, label="depth, m", shrink=0.8)
    if len(mesh.edges.cells) <= _MOST_EDGES:
        axes.plot(*path(between(*mesh.edges.cells.T)), color="0.45", linewidth=0.15, **PIECES)
    axes.plot(*path(coastline(mesh)), **COAST)
    for index, (name, chain) in enumerate(mesh.boundary_cells().items()):
        colour, label = _COLOURS[min(index, len(_COLOURS) - 1)], name
        if index >= len(_COLOURS) - 1 and len(mesh.boundaries) > len(_COLOURS):
            label = "other boundaries" * (index == len(_COLOURS))
        axes.plot(*path(between(chain[:-1], chain[1:])), color=colour, linewidth=2.5, label=label)
    for some, size, label in (
        (limiting[:1], 14, "limits the step"),
        (limiting[1:_MOST_RINGS], 6, "within a fifth of it"),
    ):
        if len(some):
            places = view.trace(mesh.points[some, None].repeat(2, axis=1))[..., 0]
            axes.plot(*places, "o", color="red", fillstyle="none", markersize=size, label=label)
    view.decorate(axes)
    if len(limiting) or mesh.boundaries:
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure

"""From loose links between points to chains, and from those to a mesh's named boundaries."""

from collections.abc import Callable, Mapping

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from parswe.mesh.edges import link_keys
from parswe.mesh.mesh import Mesh
from parswe.mesh.topology import components
from parswe.support.arrays import Indices
from parswe.support.text import some_of


def join_links(links: Indices) -> list[Indices]:
    """Chains that run the way of their links, in those links' order. A loop ends at its start."""
    if not len(links):
        return []
    points, first, ends = np.unique(links, return_index=True, return_inverse=True)
    ends, count = ends.reshape(-1, 2), len(points)
    piece = components(count, ends)
    order = np.lexsort((first, np.bincount(ends.ravel()) != 1, piece))
    starts = order[np.unique(piece[order], return_index=True)[1]]
    # One extra point joins the pieces, so that a single search covers them all.
    joined = np.vstack([ends, np.column_stack([np.full_like(starts, count), starts])])
    graph = sp.csr_matrix((np.ones(len(joined)), tuple(joined.T)), shape=(count + 1,) * 2)
    walk, parent = csgraph.depth_first_order(graph, count, directed=False)
    walk = walk[1:]
    unwalked = ends[~np.isin(link_keys(*ends.T), link_keys(walk, parent[walk]))]
    closing, chains = np.full(count, -1), []
    closing[unwalked] = unwalked[:, ::-1]
    forward = np.sort(ends[:, 0] * count + ends[:, 1])
    for run in np.split(walk, np.flatnonzero(parent[walk[1:]] != walk[:-1]) + 1):
        chain = np.concatenate([parent[run[:1]], run, closing[run[-1:]]])
        chain = chain[(chain >= 0) & (chain < count)]
        key = chain[0] * count + chain[1]
        is_forward = forward[min(np.searchsorted(forward, key), len(forward) - 1)] == key
        chains.append(chain if is_forward else chain[::-1])
    return [points[chain] for chain in sorted(chains, key=lambda chain: first[chain].min())]


def on_walls(
    chains: Mapping[str, Indices], mesh: Mesh, say: Callable[[str], None]
) -> dict[str, Indices]:
    """Chains of input points as `Mesh.boundaries`, without dropped points or inner lines."""
    is_kept, is_wall = np.zeros((2, mesh.input_count), bool)
    is_kept[mesh.cell_ids - 1] = True
    is_wall[mesh.cell_ids[mesh.edges.cells[mesh.edges.on_wall]] - 1] = True
    kept, shortened = {}, []
    for name, chain in chains.items():
        cells = chain[is_kept[chain]]
        if len(cells) and is_wall[cells].all():
            kept[name] = cells + 1
            shortened += [name] * (len(cells) < len(chain))
    if shortened:
        say(f"Left the nodes that are no element's corner out of {some_of(shortened)}.")
    if inner := [name for name in chains if name not in kept]:
        say(
            f"Warning: left out {some_of(inner)}, as a boundary must lie along the mesh's edge. "
            "parswe has no weirs or other structures inside the water."
        )
    return kept

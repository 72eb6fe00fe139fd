"""The physical curves of a Gmsh file, as named chains of nodes."""

import re

import numpy as np

from parswe.mesh.formats.gmsh_sections import GmshFile
from parswe.mesh.formats.limits import MOST_CELLS
from parswe.mesh.lines import join_links
from parswe.support.arrays import Indices


def physical_curves(file: GmshFile, links: Indices, owners: Indices) -> dict[str, Indices]:
    """Each link's owner is its physical group in format 2, and its curve in format 4.

    A group in several pieces gives name_1, name_2 and so on.
    """
    if not len(links):
        return {}
    groups = {tag: [tag] for tag in np.unique(owners[owners > 0]).tolist()}
    if file.version >= 4:
        groups = _curves_of_groups(file)
    listed = re.findall(
        rb'(?m)^\s*1\s+(\d+)\s+"(.+?)"',
        b"".join(file.bodies("PhysicalNames")).replace(b"\r", b"\n"),
    )
    titles = {int(tag): "_".join(name.decode(errors="replace").split()) for tag, name in listed}
    named = {}
    for tag, members in sorted(groups.items()):
        name, chains = (
            titles.get(tag, f"physical_{tag}"),
            join_links(links[np.isin(owners, members)]),
        )
        for number, chain in enumerate(chains, 1):
            title = f"{name}_{number}" if len(chains) > 1 else name
            named[f"{title}_{tag}" if title in named else title] = chain
    return named


def _curves_of_groups(file: GmshFile) -> dict[int, list[int]]:
    groups: dict[int, list[int]] = {}
    if next(file.bodies("Entities"), None) is None:
        return groups
    section = file.section("Entities")

    def tags() -> list[int]:
        return section.integers(section.take(section.count(MOST_CELLS), "i4")).tolist()

    points, curves, _, _ = (section.count(MOST_CELLS) for _ in range(4))
    for _ in range(points):
        section.take(1, "i4")
        section.take(3 if file.version > 4 else 6, "f8")
        tags()
    for _ in range(curves):
        [curve] = section.integers(section.take(1, "i4")).tolist()
        section.take(6, "f8")
        for group in tags():
            groups.setdefault(abs(group), []).append(curve)
        tags()
    return groups

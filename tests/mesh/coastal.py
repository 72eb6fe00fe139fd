"""One small bay, written as the coastal models write their meshes."""

import numpy as np
from scipy.io import FortranFile

# Three rows of four nodes, 1 km apart. The western side is open.
POINTS = 1000.0 * np.indices((3, 4)).reshape(2, -1)[::-1].T
SQUARES = np.array([[n, n + 1, n + 5, n + 4] for n in (0, 1, 2, 4, 5, 6)])
TRIANGLES = SQUARES[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
DEPTHS = 10.5 - np.arange(12.0)
SEA, LAND = np.array([8, 4, 0]), np.array([0, 1, 2, 3, 7, 11, 10, 9, 8])
NUMBERS = np.arange(1, 13)


def lines(*columns):
    return "".join(" ".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def fort14(points=POINTS, polygons=TRIANGLES, numbers=NUMBERS, depths=DEPTHS, sea=SEA, land=None):
    """``land`` holds each land boundary's type, and its rows."""
    land = [(0, lines(numbers[LAND]))] if land is None else land
    return (
        f"A bay\n{len(polygons)} {len(points)}\n{lines(numbers, *points.T, depths)}"
        + "".join(
            f"{n} {len(row)} {' '.join(map(str, numbers[row]))}\n"
            for n, row in enumerate(polygons, 1)
        )
        + f"1 = open boundaries\n{len(sea)}\n{len(sea)} 0\n{lines(numbers[sea])}{len(land)}\n9\n"
        + "".join(f"{len(rows.splitlines())} {kind}\n{rows}" for kind, rows in land)
    )


def sms(strings="NS 9 5\nNS -1 7 open sea\n"):
    elements = lines(["E4Q"] * 5, range(1, 6), *(SQUARES[:5] + 1).T, [1] * 5)
    elements += lines(["E3T"] * 2, (6, 7), *(TRIANGLES[10:] + 1).T, [1] * 2)
    heights = [f"{-depth:.3f}" for depth in DEPTHS]
    return f"MESH2D\n{elements}{lines(['ND'] * 12, NUMBERS, *POINTS.T, heights)}{strings}"


def write_fesom(folder, depths=-DEPTHS - 1):
    (folder / "nod2d.out").write_text(f"12\n{lines(NUMBERS, *POINTS.T / 1e3, [0] * 12)}")
    (folder / "elem2d.out").write_text(f"12\n{lines(*(TRIANGLES + 1).T)}")
    (folder / "aux3d.out").write_text(f"2\n0.0\n-20.0\n{lines(depths)}")
    return folder / "nod2d.out"


def write_selafin(path, order=">", real="f4", bottom="BOTTOM", origin=(0, 0), has_date=False):
    def integers(*values):
        return np.array(values, f"{order}i4").ravel()

    records = [np.array(["a bay"], "S80"), integers(2, 0)]
    records += [np.array([f"{name:16}M"], "S32") for name in ("BOTTOM FRICTION", bottom)]
    records += [integers(1, 0, *origin, 0, 0, 0, 0, 0, has_date)]
    records += [integers(2020, 1, 1, 0, 0, 0)] * has_date
    records += [integers(12, 12, 3, 1), integers(TRIANGLES + 1), integers(0 * NUMBERS)]
    records += [np.array(each, order + real) for each in (*POINTS.T, [0], 30 + NUMBERS, -DEPTHS)]
    with FortranFile(path, "w", f"{order}u4") as file:
        for record in records:
            file.write_record(record)
    return path


def conditions():
    """TELEMAC's .cli, which starts in the south-west: so the sea is at both its ends."""
    nodes = np.append(LAND, 4)
    kinds = np.where(
        np.isin(nodes, SEA), "5 4 4", np.where(np.isin(nodes, (3, 7)), "4 5 5", "2 2 2")
    )
    return lines(kinds, ["0.0 0.0 0.0 0.0 2 0.0 0.0 0.0"] * 10, nodes + 1, range(1, 11))

"""A boundary's constituents, from the run file, a tide atlas or ADCIRC's fort.15."""

from collections.abc import Mapping
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parswe.errors import InputError
from parswe.forcing.boundaries.settings import Along, Harmonic, TideFile
from parswe.forcing.boundaries.stretches import Stretch, named_chains
from parswe.inputs.adcirc_tides import BoundaryTides, read_boundary_tides
from parswe.inputs.astronomy import angles_at_start
from parswe.inputs.constituents import CONSTITUENTS, Complexes, phasors
from parswe.inputs.dates import Clock
from parswe.inputs.domain import Domain
from parswe.inputs.fingerprints import fingerprint
from parswe.inputs.quantities import ELEVATION, Quantity
from parswe.mesh.formats.files import find_format, read_bytes
from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Floats, Indices

_KNOWN = {name.upper(): name for name in CONSTITUENTS}


class Waves(NamedTuple):
    """The real part of Σ amplitudes × phasor, on each of a boundary's cells."""

    names: tuple[str, ...]
    frequencies: Floats
    amplitudes: Complexes
    """(constituents, cells): amplitude × exp(−i lag)."""
    has_own_date: bool = False
    """Whether these hold the arguments of a date that the run does not know."""

    def turns(self, clock: Clock, time: float) -> Complexes:
        turns = np.exp(1j * self.frequencies * time)
        if clock.start is not None:
            moving = [name for name, w in zip(self.names, self.frequencies, strict=True) if w]
            turns[self.frequencies != 0] = phasors(moving, clock, time)
        return turns


def _astronomical(names: tuple[str, ...], amplitudes: Complexes) -> Waves:
    return Waves(names, np.array([CONSTITUENTS[name].frequency for name in names]), amplitudes)


def _typed(key: str, tables: Mapping[str, Harmonic], x: Floats, y: Floats) -> Waves:
    def on_cells(name: str, given: Along) -> Floats:
        values = np.array(given(x, y) if callable(given) else given, float)
        if values.shape not in ((), x.shape):
            raise InputError(
                f"{key}.{name} has {values.size} values, and the boundary has {len(x)} cells. Give "
                "one for each, in the boundary's order, or one number for all."
            )
        if not np.isfinite(values).all():
            raise InputError(f"{key}.{name} is NaN or infinite on some of the boundary's cells.")
        return np.broadcast_to(values, x.shape)

    amplitudes = [
        on_cells(f"{name}.amplitude", each.amplitude)
        * np.exp(-1j * np.radians(on_cells(f"{name}.phase", each.phase)))
        for name, each in tables.items()
    ]
    return _astronomical(tuple(tables), np.array(amplitudes))


def _origins(mesh: Mesh, path: Path | None) -> Indices:
    """Each cell's node. One that a repair has added to a wall has that of its neighbour."""
    from parswe.inputs.variables import open_cf

    if path is not None and find_format(path).startswith("netcdf"):
        with open_cf(path) as file:
            if file.has("sourceCell"):
                return file.corners("sourceCell", 0)[mesh.cell_ids - 1]
    return mesh.cell_ids


def _rows_of_fort_15(source: TideFile, nodes: int, domain: Domain, cells: Indices) -> Indices:
    """It lists the nodes of all its mesh's open boundaries, one after another."""
    chains, origins = named_chains(mesh := domain.whole()), _origins(mesh, domain.mesh_file)
    names = takewhile(chains.__contains__, (f"open_{number}" for number in count(1)))
    pieces = [chains[name] for name in names] or [cells]
    is_node = np.concatenate([np.diff(origins[piece], prepend=0) != 0 for piece in pieces])
    if (listed := is_node.sum()) != nodes:
        raise InputError(
            f"{source.file} has constituents for {nodes} nodes, and the mesh has {listed} on "
            "its open boundaries. Use the fort.14 and the fort.15 of one run."
        )
    rows = np.full(mesh.cell_count, -1)
    rows[np.concatenate(pieces)] = np.cumsum(is_node) - 1
    if (rows[cells] < 0).any():
        place = mesh.surface.describe(mesh.points[cells[rows[cells].argmin()]])
        raise InputError(
            f"{source.file} has no constituents at {place}, which is on none of the mesh's own "
            "open boundaries. Name one of those, and leave out between."
        )
    return rows[cells]


def _from_fort_15(source: TideFile, tides: BoundaryTides, rows: Indices, clock: Clock) -> Waves:
    names = [_KNOWN.get(name.upper(), name) for name in tides.names]
    if lacking := [name for name in source.names or () if name not in names]:
        raise InputError(f"{source.file} has no {lacking[0]}; it has {', '.join(names)}.")
    chosen = [n for n, name in enumerate(names) if name in (source.names or names)]
    names, frequencies = [names[n] for n in chosen], tides.frequencies[chosen]
    amplitudes, factors = tides.amplitudes[chosen][:, rows], tides.factors[chosen]
    if clock.start is None:
        is_dated = not np.allclose(np.angle(factors), 0)
        return Waves(tuple(names), frequencies, amplitudes * factors[:, None], is_dated)
    for name, frequency in zip(names, frequencies, strict=True):
        own = CONSTITUENTS[name].frequency if name in CONSTITUENTS else 0.0
        if frequency and abs(frequency - own) > 1e-3 * frequency:
            raise InputError(
                f"{source.file} has {name} at {frequency:.6g} rad/s, whose phase on a date is not "
                "known. List the others as names, or leave out time.start to use the file's own."
            )
    amplitudes[frequencies == 0] *= factors[frequencies == 0, None]
    return Waves(tuple(names), frequencies, amplitudes)


def _read(key: str, source: TideFile, quantity: Quantity, cells: Indices, domain: Domain) -> Waves:
    from parswe.inputs.loading import read_loading

    mesh, path = domain.whole(), source.file
    if "{}" in str(path) or read_bytes(path, 4).startswith((b"CDF", b"\x89HDF")):
        if not (names := tuple(dict.fromkeys(source.names or ()))):
            raise InputError(f'{key} needs the constituents to take, as names = ["M2", "K1"].')
        parts, lines = read_loading(source, names, mesh, domain.mesh_file, quantity, cells)
        waves = _astronomical(names, parts[:, 0, cells] - 1j * parts[:, 1, cells])
    else:
        tides = read_boundary_tides(path)
        if quantity is not ELEVATION:
            raise InputError(f"{key} is {quantity.name}, and {path} has elevations.")
        if unused := sorted(source.model_dump(exclude_none=True).keys() - {"file", "names"}):
            raise InputError(f"{key}.{unused[0]} is for a netCDF file, and {path} is a fort.15.")
        rows = _rows_of_fort_15(source, tides.amplitudes.shape[1], domain, cells)
        waves = _from_fort_15(source, tides, rows, domain.clock)
        whose = "the file's own" if domain.clock.start is None else "time.start's"
        lines = [f"{path.name}: {', '.join(waves.names)}, with {whose} nodal factors and arguments"]
    for line in lines:
        domain.say(f"Read {key} from {line}.")
    return waves


def load_waves(
    key: str,
    given: Mapping[str, Harmonic] | TideFile,
    quantity: Quantity,
    stretch: Stretch,
    domain: Domain,
) -> Waves:
    """On the whole of a boundary. All ranks call this, and get the same."""
    if angles_at_start(domain.clock) is None and domain.implied_start is not None:
        raise InputError(
            f"The forcing's files have dates, and without time.start {key} has none, so it would "
            f'be out of step with them. Set time.start = "{domain.implied_start}".'
        )
    if not isinstance(given, TideFile):
        return _typed(key, given, *domain.surface.coordinates(stretch.points))
    waves = domain.subdomain.team.on_root(_read, key, given, quantity, stretch.cells, domain)
    prints = [fingerprint(waves.amplitudes.copy().view(float)), fingerprint(waves.frequencies)]
    domain.fingerprints[key] = lambda duration: prints
    return waves

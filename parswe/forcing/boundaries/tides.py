"""A boundary's constituents, from the run file, a tide atlas or ADCIRC's fort.15."""

from collections.abc import Mapping
from itertools import count, takewhile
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


def _origins(cells: Indices, domain: Domain) -> Floats | Indices:
    """Each cell's node. One that a repair has added to a wall has that of its neighbour."""
    from parswe.inputs.variables import open_cf

    if (path := domain.mesh_file) is not None and find_format(path).startswith("netcdf"):
        with open_cf(path) as file:
            if file.has("sourceCell"):
                rows = cells if domain.decomposed_file else domain.whole().cell_ids[cells] - 1
                return np.nan_to_num(file.pick("sourceCell", rows))
    return cells + 1


def _rows_of_fort_15(source: TideFile, nodes: int, domain: Domain, stretch: Stretch) -> Indices:
    """It lists the nodes of all its mesh's open boundaries, one after another."""
    chains, cells = named_chains(domain.subdomain.mesh), stretch.cells
    names = takewhile(chains.__contains__, (f"open_{number}" for number in count(1)))
    pieces = [chains[name] for name in names] or [cells]
    is_node = np.concatenate([np.diff(_origins(piece, domain), prepend=0) != 0 for piece in pieces])
    if (listed := is_node.sum()) != nodes:
        raise InputError(
            f"{source.file} has constituents for {nodes} nodes, and the mesh has {listed} on "
            "its open boundaries. Use the fort.14 and the fort.15 of one run."
        )
    # A cell that is listed twice takes its last row.
    known, last = np.unique(np.concatenate(pieces)[::-1], return_index=True)
    if not (is_listed := np.isin(cells, known)).all():
        place = domain.surface.describe(stretch.points[is_listed.argmin()])
        raise InputError(
            f"{source.file} has no constituents at {place}, which is on none of the mesh's own "
            "open boundaries. Name one of those, and leave out between."
        )
    return (np.cumsum(is_node) - 1)[::-1][last[np.searchsorted(known, cells)]]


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


def _read_atlas(
    key: str, source: TideFile, quantity: Quantity, cells: Indices, domain: Domain
) -> tuple[Waves, list[str]]:
    from parswe.inputs.loading import first_file, read_loading

    if not (names := tuple(dict.fromkeys(source.names or ()))):
        raise InputError(f'{key} needs the constituents to take, as names = ["M2", "K1"].')
    access = domain.access(first_file(source, names))

    def read() -> tuple[Waves, list[str]]:
        parts, lines = read_loading(source, names, access.target, domain.mesh_file, quantity, cells)
        parts = access.target.on_chain(cells, parts)
        return _astronomical(names, parts[:, 0] - 1j * parts[:, 1]), lines

    return access.run(read)


def _read_fort_15(
    key: str, source: TideFile, quantity: Quantity, stretch: Stretch, domain: Domain
) -> tuple[Waves, list[str]]:
    tides = read_boundary_tides(path := source.file)
    if quantity is not ELEVATION:
        raise InputError(f"{key} is {quantity.name}, and {path} has elevations.")
    if unused := sorted(source.model_dump(exclude_none=True).keys() - {"file", "names"}):
        raise InputError(f"{key}.{unused[0]} is for a netCDF file, and {path} is a fort.15.")
    rows = _rows_of_fort_15(source, tides.amplitudes.shape[1], domain, stretch)
    waves = _from_fort_15(source, tides, rows, domain.clock)
    whose = "the file's own" if domain.clock.start is None else "time.start's"
    return waves, [
        f"{path.name}: {', '.join(waves.names)}, with {whose} nodal factors and arguments"
    ]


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
    path, on_root = given.file, domain.subdomain.team.on_root
    if "{}" in str(path) or on_root(read_bytes, path, 4).startswith((b"CDF", b"\x89HDF")):
        waves, lines = _read_atlas(key, given, quantity, stretch.cells, domain)
    else:
        waves, lines = on_root(_read_fort_15, key, given, quantity, stretch, domain)
    for line in lines:
        domain.say(f"Read {key} from {line}.")
    prints = [fingerprint(waves.amplitudes.copy().view(float)), fingerprint(waves.frequencies)]
    domain.fingerprints[key] = lambda duration: prints
    return waves

"""A tide's loading, or an open boundary's tide, from a file of amplitudes and Greenwich lags."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from parswe.inputs.constituents import CONSTITUENTS
from parswe.inputs.meaning import Index, Measurement
from parswe.inputs.quantities import ELEVATION, LOADING, PHASE, Quantity
from parswe.inputs.reader import FieldReader
from parswe.inputs.sources import FieldFile, LoadingFile
from parswe.inputs.target import Target
from parswe.inputs.units import is_stated
from parswe.inputs.variables import CFFile, open_cf
from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Floats, Indices

_WORDS = {"amplitude": r"amp(l|litudes?)?|ha", "phase": r"ph(a|s|ases?)?|lag|h[gp]"}
# In metres: more than any constituent reaches, even in the Bay of Fundy.
_HIGHEST_TIDE = 7.0


def _words(name: str) -> set[str]:
    """Those that are run together too, as in M2amp and loadPhase."""
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z]\d)(?=[A-Za-z]{2})", " ", name)
    return set(re.split(r"[\W_]+", f"{name} {apart}".lower()))


def _constituents_in(name: str) -> set[str]:
    return {each for each in CONSTITUENTS if each.lower() in _words(name)}


def _path(pattern: Path, name: str) -> Path:
    spellings = (name, name.lower(), name.upper())
    paths = [Path(str(pattern).replace("{}", each)) for each in spellings]
    return next((path for path in paths if path.exists()), paths[0])


def first_file(source: LoadingFile, names: Sequence[str]) -> Path:
    return _path(source.file, names[0])


def _variable(file: CFFile, key: str, pattern: str | None, name: str) -> str:
    """The one that is called an amplitude or a phase: of this constituent, or else of none."""
    if pattern is not None:
        return file.find(pattern.replace("{}", name))
    fields = file.fields()
    fitting = [each for each in fields if any(re.fullmatch(_WORDS[key], w) for w in _words(each))]
    own = [each for each in fitting if name in _constituents_in(each)]
    if len(found := own or [each for each in fitting if not _constituents_in(each)]) == 1:
        return found[0]
    raise file.error(
        f"there is {'more than one' if found else 'no'} {key} of {name} among "
        f"{', '.join(fields) or 'its variables'}. Set {key} to its name, with {{}} for the "
        "constituent's, or use a file that has every one of the tide's constituents."
    )


def _labels(file: CFFile, variable: str) -> tuple[list[str], str | None]:
    """The names of the constituents along one of a variable's dimensions, and that dimension."""
    for dimension in file.variables[variable].dimensions:
        if labels := file.constituents_along(dimension):
            return labels, dimension
    return [], None


def _record(file: CFFile, variable: str, name: str, is_alone: bool) -> int | None:
    """Where a constituent is in a variable that has several; None if it has just that one."""
    labels, dimension = _labels(file, variable)
    if name.upper() in labels and (len(labels) == 1 or dimension == file.time_dimension(variable)):
        return labels.index(name.upper())
    said = labels or _constituents_in(variable) or _constituents_in(file.path.name)
    if said and name not in said:
        raise file.error(f"{variable} is of {', '.join(sorted(said))}, and the tide has {name}.")
    if not (said or is_alone):
        raise file.error(
            f"{variable} does not say which constituent it is, and the tide has several. Put {{}} "
            "for the constituent's name in the key file, or in amplitude and phase."
        )
    return None


class _Part:
    """amplitude × cos(lag − angle), which can be interpolated where the lag itself cannot."""

    def __init__(self, amplitude: Measurement, phase: Measurement, angle: float) -> None:
        self._pair, self._angle, self.largest_phase = (amplitude, phase), angle, 0.0

    def take(self, file: CFFile, record: int, index: Index, where: Callable[[int], str]) -> Floats:
        size, lag = (x.take(file, record, index, where) * x.units.factor for x in self._pair)
        self.largest_phase = np.fmax.reduce(np.abs(lag), initial=self.largest_phase)
        return size * np.cos(np.radians(lag - self._angle))


def read_loading(
    source: LoadingFile,
    names: Sequence[str],
    mesh: Mesh | Target,
    mesh_file: Path | None,
    quantity: Quantity = LOADING,
    chain: Indices | None = None,
) -> tuple[Floats, list[str]]:
    """(constituents, 2, cells): amplitude times the lag's cosine and sine. And what was read.

    With the ``chain`` of an open boundary's cells, only those need values.
    """
    parts, lines, target = [], [], Target.of(mesh)
    needed = slice(None) if chain is None else target.along(chain)[0]
    for name in names:
        with open_cf(path := _path(source.file, name)) as file:
            size, lag = (_variable(file, key, getattr(source, key), name) for key in _WORDS)
            if file.variables[size].dimensions != file.variables[lag].dimensions:
                raise file.error(f"{size} and {lag} do not have the same dimensions.")
            is_told = any("{}" in str(each) for each in (source.file, source.amplitude))
            record = _record(file, size, name, is_told or len(names) == 1)
            keys: dict[str, Any] = dict(source, file=path, variable=size, record=record)
            of_size = FieldFile.model_construct(**keys)
            of_lag = of_size.model_copy(update={"units": source.phase_units})
            phase = Measurement(file, lag, of_lag, PHASE, target)
            has_units = is_stated(source.phase_units or file.attribute(lag, "units"))
            is_measured = is_stated(source.units or file.attribute(size, "units"))
        reader = FieldReader(of_size, quantity, target, mesh_file=mesh_file, chain=chain)
        pair = [_Part(reader.measurement, phase, angle) for angle in (0, 90)]
        parts.append([reader.read_derived(each, reader.choose_record()) for each in pair])
        if not has_units and 0 < max(target.share(pair[0].largest_phase)) < 6.3:
            raise file.error(f'{lag} may be in radians. Set phase_units to "radians" or "degrees".')
        largest = target.extremes(np.hypot(*parts[-1])[needed])[1]
        # The world's loading stays well below the equilibrium tide that causes it.
        if quantity is LOADING and not is_measured and largest > CONSTITUENTS[name].amplitude:
            raise file.error(
                f"{size} has no units, and {largest:.3g} m would be more than the whole "
                f'equilibrium tide of {name}. Set units to "cm", "mm" or "m".'
            )
        if quantity is ELEVATION and not is_measured and largest > _HIGHEST_TIDE:
            raise file.error(
                f"{size} has no units, and {largest:.3g} m would be more than {name} reaches "
                'on any coast. Set units to "cm", "mm" or "m".'
            )
        lines.append(
            f"{size} {reader.measurement.units.words} and {lag} {phase.units.words} of {path.name}"
            f", {reader.placement.words}: {name} up to {largest:.3g} {quantity.units}"
        )
    return np.array(parts), lines

"""From a file's numbers to the model's: units, sign, a run file's own scale, and the checks."""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from parswe.errors import InputError
from parswe.inputs.fills import find_packed_fill, find_undeclared_fill
from parswe.inputs.quantities import BOTTOM, KINEMATIC_STRESS, MASK, STRESS, Quantity
from parswe.inputs.sources import FieldFile
from parswe.inputs.target import Target
from parswe.inputs.units import conversion_factor, is_stated
from parswe.inputs.values import StoredVariable
from parswe.inputs.variables import CFFile
from parswe.mesh.generators.common import EARTH_RADIUS
from parswe.support.arrays import Floats, Indices

_SIGN = r"positive|negative|[-+]ve\b"
_IS = r"[ =:,(]+(?:(?:values|is|are) )*"
_HEIGHT = r"height|elevation|altitude|orog|relief|above"
# An ocean is deeper than this on the whole, and a shoal that dries is lower than that.
_OCEAN, _SHOAL = 1000, 10
# For units that are often given in the place of a quantity's own.
_HINTS = {
    STRESS: {
        "m s-1": " For a wind at 10 m, use velocity_x and velocity_y.",
        "N m-2 s": " For an accumulated stress, set scale to 1 over its period in seconds.",
        "m2 s-2": " For a kinematic stress, set the wind's density to 1.",
    },
    BOTTOM: {"m2 s-2": " For a geopotential, set scale to 1/g, which is 0.10197 on the Earth."},
}


class Conversion(NamedTuple):
    factor: float
    words: str


Index = Indices | Mapping[str, Indices]
"""Places along a variable's one dimension, or along each of its two."""


class Sampled(Protocol):
    """A variable, or something computed from variables before it is interpolated."""

    def take(self, file: CFFile, record: int, index: Index, where: Callable[[int], str]) -> Floats:
        """Checked values, with NaN for gaps. ``where`` gives each one's place."""


class Measurement:
    """A variable as a quantity: its numbers, their conversion, and the checks on them."""

    def __init__(
        self, file: CFFile, name: str, source: FieldFile, quantity: Quantity, target: Target
    ) -> None:
        self.stored = StoredVariable(file, name, source.missing or ())
        self.units = _convert_units(file, name, quantity, source)
        self._path, self._quantity, self._target = file.path, quantity, target
        self._is_trusted = source.missing == () or bool(file.run_file)
        self._limit = quantity.limit * max((target.mesh.surface.radius or 0) / EARTH_RADIUS, 1)

    def take(self, file: CFFile, record: int, index: Index, where: Callable[[int], str]) -> Floats:
        if isinstance(index, Mapping):
            values = self.stored.gather(file, record, index)
        else:
            values = self.stored.pick(file, record, index)
        self.check(values, record, where)
        return values

    def check(self, values: Floats, record: int, where: Callable[[int], str]) -> None:
        """Refuse stored values that no field would have. ``where`` gives each one's place."""
        if self._is_trusted:
            return
        numbers, fault = values, "looks like an undeclared fill value"
        mark = find_undeclared_fill(numbers, self._quantity, self._target)
        if mark is None and self.stored.is_packed:
            numbers = self.stored.repack(values)
            mark = find_packed_fill(numbers, self._quantity, self._target)
        is_wrong = numbers == (np.nan if mark is None else mark)
        if mark is None:
            is_wrong = np.abs(values) * self.units.factor > self._limit
            fault = f"cannot be {self._quantity.name} {self.units.words}"
        if is_wrong.any():
            first = int(is_wrong.argmax())
            # The key missing must match an integer to its last digit.
            is_integer = values[first] % 1 == 0 and abs(values[first]) < 2**32
            value = format(values[first], ".0f" if is_integer else ".7g")
            when = f" in record {record}" * (self.stored.record_count > 1)
            raise InputError(
                f"{self._path}: {self.stored.name} is {value} at {where(first)}{when}, which "
                f"{fault}. Set missing = {value} if it marks gaps, units if those are wrong, or "
                "missing = [] if every value is real."
            )


def _convert_units(file: CFFile, name: str, quantity: Quantity, source: FieldFile) -> Conversion:
    """The size of the factor. A scale that does the units' work is not repeated."""
    said, scale = source.units or file.attribute(name, "units"), abs(source.scale)
    scaled = f", times a scale of {scale:g}" * (scale != 1)
    if not is_stated(said) and file.attribute(name, "standard_name").endswith("_wind"):
        said = "m s-1"
    if quantity is MASK and said.lower() in ("%", "percent"):
        return Conversion(0.01, "from percent")
    if not quantity.units:
        return Conversion(scale, f"{f'in {said}' if is_stated(said) else 'as it is'}{scaled}")
    if not is_stated(said):
        return Conversion(scale, f"without units, taken as {quantity.units}{scaled}")
    factor = conversion_factor(said, quantity.units)
    if quantity is KINEMATIC_STRESS:
        factor = factor or conversion_factor(said, "m2 s-2")
    if scale != 1 and source.units is None and factor != 1:
        if factor is None or math.isclose(scale, factor, rel_tol=0.02):
            return Conversion(scale, f"from {said} to {quantity.units} by its scale, {scale:g}")
        raise file.error(
            f"{name} is in {said}, which parswe converts by {factor:g}, and scale = "
            f'{source.scale:g} may or may not include that. Set units = "{said}" to apply both, '
            f'or units = "{quantity.units}" to apply the scale alone.'
        )
    if factor is None:
        hints = _HINTS.get(quantity, {})
        remedy = "".join(hint for units, hint in hints.items() if conversion_factor(said, units))
        raise file.error(
            f'{name} has the units "{said}", but should be {quantity.name}, in {quantity.units} or '
            f"the like.{remedy} If the file is mistaken, give the true ones with the key units."
        )
    words = f"in {said}" if factor == 1 else f"from {said} to {quantity.units} by {factor:g}"
    return Conversion(factor * scale, words + scaled)


def convert_sign(
    file: CFFile, name: str, quantity: Quantity, source: FieldFile, values: Floats, has_land: bool
) -> Conversion:
    """±1. A negative scale is the whole change of sign, unless the key positive is there too."""
    if source.positive and quantity not in (BOTTOM, STRESS, KINEMATIC_STRESS):
        raise file.error(
            f"positive is a key for a bottom or a stress, and {name} is {quantity.name}."
        )
    sign = math.copysign(1, source.scale)
    if sign < 0 and not source.positive:
        return Conversion(-1, "with its sign changed by the scale")
    if quantity is BOTTOM:
        if (source.positive or _direction(file, name, values, has_land)) == "down":
            return Conversion(-sign, "as depths, positive down")
        return Conversion(sign, "as heights, positive up")
    title = _described(file, name, "long_name")
    worded = re.findall(rf"positive{_IS}(up|down|west|south)(?:wards?)?\b", title)
    said = source.positive or file.attribute(name, "positive").lower() or "".join(worded)
    if quantity in (STRESS, KINEMATIC_STRESS) and not said and _may_be_upward(file, name):
        raise file.error(
            f'{name} is a momentum flux, and does not say which way. Set positive = "up" if it '
            'is negative under westerlies, as NCEP\'s is, or else positive = "down".'
        )
    if said.startswith(quantity.opposites):
        return Conversion(-sign, f"with its sign changed, as it is positive {said}")
    return Conversion(sign, "")


def _may_be_upward(file: CFFile, name: str) -> bool:
    """NCEP's momentum fluxes are the stress of the surface on the air, and do not say so."""
    words = f"{name.lower()} {_described(file, name, 'long_name', 'standard_name')}"
    is_flux = re.search("^[uv][-_]?flx.*momentum flux|momentum flux, [uv].component", words)
    return bool(is_flux or "upward" in words) and "downward" not in words


def _described(file: CFFile, name: str, *keys: str) -> str:
    return " ".join(file.attribute(name, key) for key in keys).lower().replace("_", " ")


def _title(file: CFFile, name: str) -> str:
    """What a bottom is called, up to the level that it is measured from."""
    words = _described(file, name, "standard_name")
    if not re.search(f"depth|{_HEIGHT}", words):
        words = f"{name.lower()} {_described(file, name, 'long_name', 'units')}"
    return re.split("(?<=above)|(?<=below)|relative", words)[0]


def is_about_sea_level(file: CFFile, name: str, source: FieldFile) -> bool:
    """Whether a bottom says that its 0 is the surface of the sea."""
    words = _described(file, name, "standard_name", "long_name", "description", "units")
    return bool(
        (source.positive or _stated_direction(file, name)) == "down"
        or re.search("depth|bathy|altitude", _title(file, name))
        or re.search(r"sea.?(level|surface)|geoid|\b(a?msl|m?asl)\b|chart datum", words)
    )


def _stated_direction(file: CFFile, name: str) -> str | None:
    """What a file says outright: up or down; None for nothing, and empty if it is not plain."""
    if said := re.match("down|up", _described(file, name, "positive")):
        return said[0]
    if name == "bottomDepth":
        return "down"
    notes = _described(file, name, "long_name", "description", "comment", "units")
    pairs = re.findall(rf"({_SIGN}){_IS}(down|below|up|above)", notes)
    pairs += [each[::-1] for each in re.findall(rf"\b(down|up)(?:wards?)?{_IS}({_SIGN})", notes)]
    is_up = {(sign[0] in "p+") == (way in ("up", "above")) for sign, way in pairs}
    if len(is_up) == 1:
        return "up" if is_up.pop() else "down"
    return "" if re.search(_SIGN, notes) else None


def _looks_like_depths(values: Floats, must_be_deep: bool = False) -> bool:
    """Whether what is above 0 is an ocean, or else a sea with no land but shoals."""
    sides = values[values > 0], -values[values < 0]
    sea, land = (each.mean() if len(each) else 0 for each in sides)
    return bool(sea > land and (sea > _OCEAN or (land < _SHOAL and not must_be_deep)))


def _direction(file: CFFile, name: str, values: Floats, has_land: bool) -> str:
    """Which way a bottom is positive. ``has_land`` if its sign also draws the coast."""
    if stated := _stated_direction(file, name):
        return stated
    # Depths that are all negative are heights, whatever they are called.
    if not (values > 0).any():
        return "up"
    words, has_negatives = _title(file, name), (values < 0).any()
    is_depth, is_height = re.search("depth|below", words), re.search(_HEIGHT, words)
    # "Depth", "topography" and "z" are used for both, so the values must bear them out.
    if is_depth:
        found = not is_height and _looks_like_depths(values) and "down"
    elif is_height:
        found = (has_negatives or not has_land) and "up"
    elif has_negatives and re.search("topo|^z ", words):
        found = (not has_land or _looks_like_depths(-values, must_be_deep=True)) and "up"
    elif has_land:
        is_sea = _looks_like_depths(values, must_be_deep="bathy" not in words)
        found = is_sea and not (has_negatives or "topo" in words) and "down"
    else:
        found = "bathy" not in words and "up"
    if found and stated is None:
        return found
    raise file.error(
        f"{name} has {'values of both signs' if has_negatives else 'no negative values'}, and does "
        'not say plainly which way it is measured. Set positive = "up" if they are heights, or '
        '"down" if they are depths.'
    )

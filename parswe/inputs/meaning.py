"""From a file's numbers to the model's: units, sign, and a run file's own scale."""

import math
import re
from typing import NamedTuple

from parswe.arrays import Floats
from parswe.inputs.quantities import BOTTOM, MASK, Quantity
from parswe.inputs.sources import FieldFile
from parswe.inputs.units import conversion_factor, is_stated
from parswe.inputs.variables import CFFile

_DOWN = r"positive[ _=:,(]+(down|below)|down(wards?)?[ _]+(is )?positive|negative[ _](up|above)"
_UP = r"positive[ _=:,(]+(up|above)|\bup(wards?)?[ _]+(is )?positive|negative[ _](down|below)"
_HEIGHT = r"height|elevation|altitude|orog|relief"


class Conversion(NamedTuple):
    factor: float
    words: str


def convert_units(file: CFFile, name: str, quantity: Quantity, source: FieldFile) -> Conversion:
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
    if scale != 1 and source.units is None and factor != 1:
        if factor is None or math.isclose(scale, factor, rel_tol=0.02):
            return Conversion(scale, f"from {said} to {quantity.units} by its scale, {scale:g}")
        raise file.error(
            f"{name} is in {said}, which parswe converts by {factor:g}, and scale = "
            f'{source.scale:g} may or may not include that. Set units = "{said}" to apply both, '
            f'or units = "{quantity.units}" to apply the scale alone.'
        )
    if factor is None:
        is_wind = quantity.units == "N m-2" and conversion_factor(said, "m s-1")
        remedy = " For a wind at 10 m, use velocity_x and velocity_y." * bool(is_wind)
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
    if source.positive and quantity is not BOTTOM:
        raise file.error(f"positive is a key for a bottom, and {name} is {quantity.name}.")
    sign = math.copysign(1, source.scale)
    if sign < 0 and not source.positive:
        return Conversion(-1, "with its sign changed by the scale")
    if quantity is BOTTOM:
        if (source.positive or _direction(file, name, values, has_land)) == "down":
            return Conversion(-sign, "as depths, positive down")
        return Conversion(sign, "as heights, positive up")
    if (said := file.attribute(name, "positive").lower()).startswith(quantity.opposites):
        return Conversion(-1, f"with its sign changed, as it is positive {said}")
    return Conversion(1, "")


def _direction(file: CFFile, name: str, values: Floats, has_land: bool) -> str:
    """Whether a bottom is positive up or down. ``has_land`` if its sign also draws the coast."""
    if (said := file.attribute(name, "positive").lower()).startswith(("down", "up")):
        return "down" if said.startswith("down") else "up"
    if name == "bottomDepth":
        return "down"
    keys = ("long_name", "description", "comment", "units")
    notes = " ".join(file.attribute(name, key) for key in keys).lower()
    if (is_down := bool(re.search(_DOWN, notes))) != bool(re.search(_UP, notes)):
        return "down" if is_down else "up"
    has_positive, has_negative = (values > 0).any(), (values < 0).any()
    # Depths that are all negative are heights, whatever they are called.
    if not has_positive:
        return "up"
    standard = file.attribute(name, "standard_name").lower()
    words = f"{name} {file.attribute(name, 'long_name')}".lower()
    words = standard if re.search(f"depth|{_HEIGHT}", standard) else words
    says_down = "depth" in words or "below" in file.attribute(name, "units").lower()
    says_up, says_either = bool(re.search(_HEIGHT, words)), bool(re.search("topo|^z ", words))
    if says_down and not says_up and not (has_negative and says_either):
        return "down"
    if not says_down and has_negative and (says_up or says_either):
        return "up"
    if not says_down and not has_negative and not (says_up or "topo" in words):
        return "down" if has_land or "bathy" in words else "up"
    if not says_down and not has_land and (says_up or "bathy" not in words):
        return "up"
    found = "values of both signs" if has_negative else "no negative values"
    raise file.error(
        f'{name} has {found}, and does not say which way it is measured. Set positive = "up" if '
        'they are heights, or "down" if they are depths.'
    )

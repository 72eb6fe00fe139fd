"""From a file's numbers to the model's: units, sign, and a run file's own scale."""

import math
import re
from typing import NamedTuple

from parswe.inputs.quantities import BOTTOM, MASK, STRESS, Quantity
from parswe.inputs.sources import FieldFile
from parswe.inputs.units import conversion_factor, is_stated
from parswe.inputs.variables import CFFile
from parswe.support.arrays import Floats

_DOWN = r"positive[ _=:,(]+(down|below)|down(wards?)?[ _]+(is )?positive|negative[ _](up|above)"
_UP = r"positive[ _=:,(]+(up|above)|\bup(wards?)?[ _]+(is )?positive|negative[ _](down|below)"
_HEIGHT = r"height|elevation|altitude|orog|relief"
# For units that are often given in the place of a quantity's own.
_HINTS = {
    STRESS: {
        "m s-1": " For a wind at 10 m, use velocity_x and velocity_y.",
        "N m-2 s": " For an accumulated stress, set scale to 1 over its period in seconds.",
        "m2 s-2": " For a kinematic stress, set scale to the density.",
    },
    BOTTOM: {"m2 s-2": " For a geopotential, set scale to 1/g, which is 0.10197 on the Earth."},
}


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
    if source.positive and quantity not in (BOTTOM, STRESS):
        raise file.error(
            f"positive is a key for a bottom or a stress, and {name} is {quantity.name}."
        )
    sign = math.copysign(1, source.scale)
    if sign < 0 and not source.positive:
        return Conversion(-1, "with its sign changed by the scale")
    if quantity is BOTTOM:
        said = source.positive or _stated_direction(file, name)
        if (said or _likely_direction(file, name, values, has_land)) == "down":
            return Conversion(-sign, "as depths, positive down")
        return Conversion(sign, "as heights, positive up")
    said = source.positive or file.attribute(name, "positive").lower()
    if quantity is STRESS and not said and _may_be_upward(file, name):
        raise file.error(
            f'{name} is a momentum flux, and does not say which way. Set positive = "up" if it '
            'is negative under westerlies, as NCEP\'s is, or else positive = "down".'
        )
    if said.startswith(quantity.opposites):
        return Conversion(-sign, f"with its sign changed, as it is positive {said}")
    return Conversion(sign, "")


def _may_be_upward(file: CFFile, name: str) -> bool:
    """NCEP's momentum fluxes are the stress of the surface on the air, and do not say so."""
    words = " ".join(file.attribute(name, key) for key in ("long_name", "standard_name")).lower()
    is_flux = re.match("[uv][-_]?flx", name.lower()) and "momentum flux" in words
    return bool(is_flux) and "downward" not in words


def _stated_direction(file: CFFile, name: str) -> str:
    """Whether a file says outright that a bottom is positive up or down; empty if it does not."""
    if said := re.match("down|up", file.attribute(name, "positive").lower()):
        return said[0]
    if name == "bottomDepth":
        return "down"
    keys = ("long_name", "description", "comment", "units")
    notes = " ".join(file.attribute(name, key) for key in keys).lower()
    is_down, is_up = bool(re.search(_DOWN, notes)), bool(re.search(_UP, notes))
    return "" if is_down == is_up else "down" if is_down else "up"


def _likely_direction(file: CFFile, name: str, values: Floats, has_land: bool) -> str:
    """By a bottom's names and signs. ``has_land`` if its sign also draws the coast."""
    positives, negatives = (values > 0).sum(), (values < 0).sum()
    # Depths that are all negative are heights, whatever they are called.
    if not positives:
        return "up"
    standard = file.attribute(name, "standard_name").lower()
    words = f"{name} {file.attribute(name, 'long_name')}".lower()
    words = standard if re.search(f"depth|{_HEIGHT}", standard) else words
    is_depth = "depth" in words or "below" in file.attribute(name, "units").lower()
    is_height, is_topography = re.search(_HEIGHT, words), re.search("topo|^z ", words)
    if is_depth:
        # Where all is water, "depths" that are mostly negative may well be heights.
        is_doubtful = negatives and (is_topography or (negatives > positives and not has_land))
        if not (is_height or is_doubtful):
            return "down"
    elif negatives:
        if is_height or is_topography or not (has_land or "bathy" in words):
            return "up"
    elif not (is_height or "topo" in words):
        return "down" if has_land or "bathy" in words else "up"
    elif not has_land and (is_height or "bathy" not in words):
        return "up"
    found = "values of both signs" if negatives else "no negative values"
    raise file.error(
        f'{name} has {found}, and does not say which way it is measured. Set positive = "up" if '
        'they are heights, or "down" if they are depths.'
    )

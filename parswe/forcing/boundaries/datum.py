"""The height from which the boundaries' elevations are counted, and how they meet the water."""

from collections.abc import Sequence

import numpy as np

from parswe.errors import InputError
from parswe.forcing.boundaries.opening import Opening
from parswe.forcing.context import Context

# As a part of the depth.
_LEVEL = 1e-6
# In metres: more than a stepper lets a held surface stray.
_BORE = 0.02


def default_datum(openings: Sequence[Opening], context: Context, is_continued: bool) -> float:
    """0 over a sea's bottom, or else the first surface there, which must then be at rest.

    ``is_continued`` says that the state is from a file, where a level surface may be a high tide.
    """
    if not (lacking := [o for o in openings if o.kind != "discharge" and o.settings.datum is None]):
        return 0.0
    cells = np.concatenate([each.cells for each in lacking])
    bottom, thickness = context.topography[cells], context.initial_thickness[cells]
    fields = np.stack([bottom, thickness, bottom + thickness, -bottom - thickness])
    top, depth, high, low = context.domain.subdomain.team.max(fields.max(axis=1, initial=-np.inf))
    if top < 0:
        return 0.0
    if is_continued or high + low > _LEVEL * depth:
        raise InputError(
            f"Set boundaries.{lacking[0].name}.datum to the height of the resting surface. The "
            "bottom is not all below 0 on the open boundaries, and the first surface, at "
            f"{-low:.6g} to {high:.6g} m there, need not be at rest."
        )
    context.domain.say(f"The boundaries' datum is their first surface, at a height of {high:g} m.")
    return float(high)


def check_datum(opening: Opening, datum: float, context: Context, is_continued: bool) -> None:
    """Refuse a given surface that is far from the water's, as one of another datum is."""
    cells, thickness = opening.cells, context.initial_thickness
    wanted = datum + opening.signals["value"].at(0.0) - context.topography[cells]
    ratio = np.ones_like(thickness)
    ratio[cells] = np.maximum(wanted / thickness[cells], thickness[cells] / wanted.clip(1e-9))
    worst, place = context.domain.subdomain.locate(ratio)
    if worst > 4:
        raise InputError(
            f"boundaries.{opening.name} would at once drain or flood the cell at {place}, with its "
            f"surface counted from a height of {datum:g} m. Set its datum to the height of the "
            "resting surface, check its value, or give it a ramp."
        )
    # A radiating surface differs from the outside sea's by the waves that are leaving.
    if opening.kind == "elevation" or not is_continued:
        jump = np.zeros_like(thickness)
        jump[cells] = np.abs(wanted - thickness[cells])
        _warn_of_bore(opening.name, datum, *context.domain.subdomain.locate(jump), context)


def _warn_of_bore(name: str, datum: float, jump: float, place: str, context: Context) -> None:
    if jump > _BORE:
        context.domain.say(
            f"Warning: boundaries.{name} starts {jump:.3g} m from the water's surface at {place}, "
            f"which sends in a bore. A ramp starts it from its datum, a height of {datum:g} m: set "
            "one for water that rests there, and none for water that is already moving."
        )

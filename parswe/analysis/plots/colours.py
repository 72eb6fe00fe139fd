"""The colours that suit a field."""

from collections.abc import Iterable

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize, PowerNorm

from parswe.errors import InputError
from parswe.support.arrays import Floats
from parswe.support.settings import suggest

_SIGNED = {"vorticity", "divergence", "streamfunction", "velocity_potential", "u", "v"}
_MAYBE_SIGNED = {"potential_vorticity", "coriolis"}
_SIZES = {"speed", "transport"}
_SEQUENCES = {"speed": "magma", "transport": "magma", "topography": "cividis"}
_OUTLYING = 0.002


def choose_colours(
    name: str,
    samples: Iterable[Floats],
    colormap: str | None = None,
    limits: tuple[float, float] | None = None,
) -> tuple[ScalarMappable, str]:
    """One scale for all samples of a field, which is centred on 0 where the sign matters.

    With it come the ends of the bar beyond which there are values, in matplotlib's words.
    """
    finite = (values[np.isfinite(values)] for values in samples)
    levels = [0, _OUTLYING, 1 - _OUTLYING, 1]
    table = np.array([np.quantile(v, levels) for v in finite if len(v)] or [[0.0] * 4])
    (least, low), (high, greatest) = table.min(axis=0)[:2], table.max(axis=0)[2:]
    # A few cells, as on a coast, may not wash out the rest, unless they are all that there is.
    if not 2 * (high - low) < greatest - least < 50 * (high - low):
        low, high = least, greatest
    kind = name.removesuffix("_mean")
    is_signed = kind in _SIGNED or (kind in _MAYBE_SIGNED and least < 0 < greatest)
    if is_signed:
        low, high = -max(-low, high), max(-low, high)
    elif kind in _SIZES:
        low = 0.0
    if high - low <= 1e-13 * abs(high):
        margin = abs(high) / 100 or 1.0
        low, high = low - margin * (kind not in _SIZES), high + margin
    if limits is not None:
        low, high = limits
        if not -np.inf < low < high < np.inf:
            raise InputError("--range takes the lowest value of the colour bar, then the highest.")
    extend = (("neither", "max"), ("min", "both"))[int(least < low)][int(greatest > high)]
    chosen = colormap or ("RdBu_r" if is_signed else _SEQUENCES.get(kind, "viridis"))
    # On a linear scale of transport, the straits would leave all else dark.
    norm = PowerNorm(0.5, low, high) if name == "transport" else Normalize(low, high)
    return ScalarMappable(norm, _colormap(chosen)), extend


def _colormap(name: str) -> Colormap:
    known = matplotlib.colormaps
    spelled = name if name in known else {each.lower(): each for each in known}.get(name.lower())
    if spelled is None:
        raise InputError(f"matplotlib has no colour map {name}; {suggest(name, known)}")
    return known[spelled]

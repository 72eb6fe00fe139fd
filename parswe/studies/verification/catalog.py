"""Every study, and the choice among them."""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from parswe.errors import InputError
from parswe.studies.verification.study import Outcome, Size

if TYPE_CHECKING:
    from parswe.parallel.engine import Engine

# Each name is that of a module in this package, which is imported only to be run.
STUDIES: dict[str, str] = {
    "operators": "the order of each discrete operator",
    "convergence": "errors against exact solutions, with each kinetic energy",
    "conservation": "drift of the four invariants against the step, with each bracket",
    "dispersion": "wave frequencies against the Z-grid relation and the exact one",
    "spectra": "what conserving enstrophy changes in inviscid turbulence",
    "stepper": "drift, order and reversal of the conserving step",
    "gyres": "Stommel's and Munk's wind-driven gyres against their steady solutions",
    "walls": "the order with weak walls, and both kinds of wall in a shelf sea",
    "boundaries": "tides, waves and currents through open boundaries, against known answers",
    "jet": "the viscous unstable jet against a spectral model",
}


def choose_studies(names: Sequence[str]) -> list[str]:
    """The studies that are named, each once; with no name, all of them."""
    from parswe.support.settings import plain, suggest

    for name in names:
        if plain(name) not in STUDIES:
            raise InputError(f"There is no study {name!r}; {suggest(name, STUDIES)}")
    return list(dict.fromkeys(map(plain, names)) or STUDIES)


def run_study(name: str, engine: "Engine", size: Size) -> Outcome:
    """All ranks call this together."""
    return import_module(f"{__package__}.{name}").study(engine, size)

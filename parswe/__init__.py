"""An MPI-parallel, energy- and enstrophy-conserving shallow-water solver for unstructured meshes.

Each name is loaded when it is first used, so importing parswe is quick and starts no MPI.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from parswe.support import aliases
from parswe.support.version import __version__

if TYPE_CHECKING:
    from parswe.analysis.gauges.comparison import compare_gauges
    from parswe.analysis.results import Results
    from parswe.api import configure, make_operators, run
    from parswe.cases.case import Case, Fields
    from parswe.cases.given import InitialState
    from parswe.config import Config
    from parswe.errors import InputError, ParsweError, RunError
    from parswe.forcing.term import Change, Forcing, Now
    from parswe.inputs.domain import Domain
    from parswe.mesh.given import MeshArrays
    from parswe.model import Model
    from parswe.scheme.operators import Operators
    from parswe.simulation.simulation import Simulation
    from parswe.simulation.stops import Stops
    from parswe.solvers.start import start_engine

_HOMES = {
    "api": ("configure", "make_operators", "run"),
    "cases.case": ("Case", "Fields"),
    "cases.given": ("InitialState",),
    "config": ("Config",),
    "errors": ("InputError", "ParsweError", "RunError"),
    "mesh.given": ("MeshArrays",),
    "model": ("Model",),
    "analysis.gauges.comparison": ("compare_gauges",),
    "analysis.results": ("Results",),
    "solvers.start": ("start_engine",),
    "simulation.stops": ("Stops",),
    "inputs.domain": ("Domain",),
    "forcing.term": ("Change", "Forcing", "Now"),
    "scheme.operators": ("Operators",),
    "simulation.simulation": ("Simulation",),
}

__all__ = [
    "Case", "Change", "Config", "Domain", "Fields", "Forcing", "InitialState", "InputError",
    "MeshArrays", "Model", "Now", "Operators", "ParsweError", "Results", "RunError", "Simulation",
    "Stops", "__version__", "compare_gauges", "configure", "make_operators", "run",
    "start_engine",
]  # fmt: skip


aliases.install()


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"parswe.{home}"), name)
        raise AttributeError(f"module 'parswe' has no attribute {name!r}")

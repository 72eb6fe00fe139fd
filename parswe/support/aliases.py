"""The modules in which public names were released, where those have since moved."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "parswe.output.results": "parswe.analysis.results",
    "parswe.parallel.start": "parswe.solvers.start",
    "parswe.running.stops": "parswe.simulation.stops",
    "parswe.scheme.domain": "parswe.inputs.domain",
    "parswe.scheme.forcing.term": "parswe.forcing.term",
    "parswe.simulation": "parswe.simulation.simulation",
    "parswe.version": "parswe.support.version",
}


def forward(old: str) -> Callable[[str], Any]:
    """A ``__getattr__`` for a module that has become a package, which loads nothing until asked."""
    return lambda name: getattr(import_module(MOVED[old]) if name[0].isupper() else None, name)


class _Aliases(MetaPathFinder, Loader):
    """Comes last among Python's finders, and so answers only for modules that are gone."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:  # type: ignore[override]
        is_package = any(old.startswith(f"{name}.") for old in MOVED)
        return (
            ModuleSpec(name, self, is_package=is_package) if is_package or name in MOVED else None
        )

    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED.get(module.__name__):
            names = vars(import_module(new))
            vars(module).update({k: v for k, v in names.items() if k not in vars(module)})


def install() -> None:
    sys.meta_path.append(_Aliases())

"""The modules in which public names were released, where those have since moved."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "parswe.inputs.domain": "parswe.inputs.domain",
}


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
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})


def install() -> None:
    sys.meta_path.append(_Aliases())

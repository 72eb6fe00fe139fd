"""What several commands take."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from parswe.errors import InputError

if TYPE_CHECKING:
    from parswe.config import Config

Target = Annotated[
    str | None, typer.Argument(metavar="[RUN.toml | CASE]", help="A run file, or a case's name.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a key of the run file; may be repeated."),
]


def resolve(
    target: str | None, assignments: list[str] | None, default: Mapping[str, Any]
) -> "Config":
    """The configuration of a run file or a case, or else the default, with --set laid over it."""
    from parswe.assignments import parse_assignments
    from parswe.cases.catalog import CASES, case_class
    from parswe.config import load_config
    from parswe.settings import suggest

    changes = parse_assignments(assignments or [])
    if target is None:
        return load_config(default, changes)
    path = Path(target).expanduser()
    if case_class({"name": target}) and not path.is_file():
        return load_config({"case": target}, changes)
    if not (path.exists() or path.suffix or path.parent.name):
        raise InputError(f"{target} is neither a run file nor a case; {suggest(target, CASES)}")
    return load_config(changes, file=path)

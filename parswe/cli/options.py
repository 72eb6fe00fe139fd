"""What several commands take."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from parswe.config import Config
    from parswe.parallel.engine import Engine

Target = Annotated[
    str | None, typer.Argument(metavar="[RUN.toml | CASE]", help="A run file, or a case's name.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a key of the run file; may be repeated."),
]
Steps = Annotated[int, typer.Option(metavar="N", min=1, help="The steps that are timed.")]
WarmUp = Annotated[int, typer.Option(metavar="N", min=0, help="The steps before those.")]


def resolve(
    target: str | None, assignments: list[str] | None, default: Mapping[str, Any]
) -> "Config":
    """The configuration of a run file or a case, or else the default, with --set laid over it."""
    from parswe.api import lay_over
    from parswe.support.assignments import parse_assignments

    changes = parse_assignments(assignments or [])
    return lay_over(None, default, changes) if target is None else lay_over(target, changes)


@contextmanager
def started_engine(context: typer.Context) -> Iterator["Engine"]:
    """The engine, with the PETSc options that followed --."""
    from parswe.parallel.team import Resources
    from parswe.solvers.start import start_engine

    engine = start_engine(petsc_options=context.obj or ())
    with Resources(engine.team) as held:
        held.callback(engine.close)
        yield engine

"""parswe verify."""

import time
from pathlib import Path
from typing import Annotated

import typer

from parswe.cli.options import started_engine
from parswe.errors import RunError
from parswe.studies.verification.catalog import STUDIES, choose_studies, run_study
from parswe.studies.verification.study import Size
from parswe.support.version import __version__

_LISTING = "\n".join(f"  {name:<14}{summary}" for name, summary in STUDIES.items())
EXAMPLES = f"""\b
Studies:
{_LISTING}

\b
Examples:
  parswe verify
  mpiexec -n 2 parswe verify convergence --full --output orders
"""


def verify(
    context: typer.Context,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="The studies; by default, all.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Go on to finer meshes.")] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="For each study's PNG and JSON; by default output/verify."
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace earlier results of these studies.")
    ] = False,
) -> None:
    """Measure the model against theory; the exit status is 1 if any check misses."""
    chosen = choose_studies(names or [])
    size: Size = "full" if full else "default"
    with started_engine(context) as engine:
        from parswe.studies.verification.report import describe, prepare_folder, save

        team = engine.team

        def say(text: str) -> None:
            if team.is_root:
                print(text, end="\n\n", flush=True)

        folder = team.on_root(prepare_folder, output, chosen, overwrite)
        about = {"size": size, "engine": engine.name, "ranks": team.size, "parswe": __version__}
        checks, misses = 0, []
        for name in chosen:
            say(f"# {name}: {STUDIES[name]}")
            start = time.perf_counter()
            try:
                outcome = run_study(name, engine, size)
            except RunError as error:
                say(f"The study stopped. {error}")
                misses.append(f"{name} stopped: {error}")
                continue
            seconds = round(time.perf_counter() - start, 1)
            say(describe(outcome))
            team.on_root(save, outcome, folder, name, about | {"seconds": seconds})
            say(f"Took {seconds} s. Wrote {folder / name}.png and .json.")
            checks += len(outcome.checks)
            misses += [
                f"{name}: {miss.name} is {miss.measured:.4g}, and should be {miss.expected}"
                for miss in outcome.misses
            ]
        if misses := team.broadcast(misses):
            raise RunError("\n  ".join(["Verification missed:", *misses]))
        say(f"All {checks} checks passed.")

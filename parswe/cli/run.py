"""parswe run."""

from pathlib import Path
from typing import Annotated

import typer

from parswe.cli.options import Assignments, Target, resolve

EXAMPLES = """\b
Examples:
  parswe run williamson2 --set mesh.level=4
  mpiexec -n 2 parswe run runs/williamson5.toml --output mountain
  parswe run --set time.duration=1h -- -ksp_view -log_view
"""
_SHORT_RUN = {"case": "williamson5", "time": {"duration": "1d"}}


def run(
    context: typer.Context,
    target: Target = None,
    assignments: Assignments = None,
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The output folder; by default output/NAME.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the results in an existing folder.")
    ] = False,
) -> None:
    """Run a simulation; with no argument, a day of williamson5. PETSc options follow --."""
    from parswe.parallel.start import start_engine

    engine = start_engine(petsc_options=context.obj or ())

    from parswe.model import Model
    from parswe.output.folder import check_folder
    from parswe.output.progress import choose_reporter
    from parswe.parallel.team import Holdings
    from parswe.simulation import Simulation

    team = engine.team
    reporter = choose_reporter(team.is_root)
    with Holdings(team) as held:
        held.callback(engine.close)
        config = team.on_root(lambda: resolve(target, assignments, _SHORT_RUN))
        name = Path(target).stem if target else config.case.name
        folder = output or config.output.folder or Path("output", name)
        team.on_root(lambda: check_folder(folder, overwrite, config.input_files()))
        if engine.name == "serial":
            reporter.say("Running on the serial engine (SciPy and pyamg), without PETSc or MPI.")
        with Model(config, engine, reporter.say) as model:
            Simulation(model, folder, overwrite, reporter).run()

"""The shortest ways to set up and run a simulation from Python."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from parswe.cases.case import Case
from parswe.cases.catalog import CASES, case_class
from parswe.config import Config, load_config
from parswe.errors import InputError
from parswe.mesh.recipe import MeshRecipe
from parswe.model import Model
from parswe.output.folder import check_folder, check_free
from parswe.output.progress import choose_reporter
from parswe.parallel.distributed_mesh import DistributedMesh
from parswe.parallel.engine import Engine
from parswe.parallel.team import Resources
from parswe.scheme.metrics import Metrics
from parswe.scheme.operators import Operators
from parswe.simulation.identity import has_ordered_ties
from parswe.simulation.simulation import Simulation
from parswe.simulation.stops import Stops
from parswe.solvers.start import start_engine
from parswe.support.settings import suggest


def configure(source: str | Path | Case | None = None, /, **tables: Any) -> Config:
    """The settings of a case or a run file, with ``tables`` laid over them as by --set."""
    return lay_over(source, tables)


def lay_over(source: str | Path | Case | None, *layers: Mapping[str, Any]) -> Config:
    if source is None:
        return load_config(*layers)
    if isinstance(source, Case):
        return load_config({"case": source}, *layers)
    path = Path(source).expanduser()
    if case_class({"name": source}) and not path.is_file():
        return load_config({"case": str(source)}, *layers)
    if not (path.exists() or path.suffix or path.parent.name):
        hint = suggest(str(source), CASES)
        raise InputError(f"{source} is neither a run file nor a case; {hint}")
    return load_config(*layers, file=path)


def make_operators(
    mesh: MeshRecipe | Mapping[str, Any], radius: float | None = None, communicator: Any = None
) -> Operators:
    """The discrete operators on the mesh of a [mesh] table, without a model."""
    config = configure(mesh=mesh, planet={} if radius is None else {"radius": radius})
    engine = start_engine(communicator=communicator)
    shared = DistributedMesh(engine, config.mesh, config.planet.radius, lambda line: None)
    return Operators(Metrics(shared.subdomain))


def run(
    config: Config | str | Path | Case,
    output: Path | str | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    stops: Stops | None = None,
    callbacks: Iterable[Callable[[Model], object]] = (),
    engine: Engine | None = None,
    communicator: Any = None,
    quiet: bool = False,
) -> dict[str, Any]:
    """Do what `parswe run` does, and return the summary. ``callbacks`` follow every step.

    ``communicator`` is mpi4py's, by default the whole job.
    """
    config = config if isinstance(config, Config) else configure(config)
    folder = Path(output or config.output.folder or Path("output", config.case.name)).expanduser()
    started = engine or start_engine(communicator=communicator)
    team = started.team
    reporter = choose_reporter(quiet or not team.is_root)

    with Resources(team) as held:
        if engine is None:
            held.callback(started.close)
        team.on_root(check_free, folder)
        team.on_root(check_folder, folder, overwrite or resume, config.input_files())
        if started.name == "serial":
            reporter.say("Running on the serial engine (SciPy and pyamg), without PETSc or MPI.")
        orders_ties = not resume or team.on_root(has_ordered_ties, folder)
        model = held.enter_context(Model(config, started, reporter.say, orders_ties=orders_ties))
        simulation = Simulation(
            model, folder, overwrite=overwrite, resume=resume, stops=stops, reporter=reporter
        )
        for callback in callbacks:
            simulation.add_callback(callback)
        return simulation.run()

"""Which of srun's MPI plugins suits the MPI in use. Finding out starts no MPI."""

import os
import re
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from parswe.parallel.slurm import is_alone_in_step, is_srun_task, variables_for_launcher

_NAME_LIBRARY = """\
import mpi4py
mpi4py.rc.initialize = False
from mpi4py import MPI
name, version = MPI.get_vendor()
print(name, ".".join(map(str, version)))
"""
# Open MPI's optional components, and the plugins under which each finds the other ranks.
_COMPONENTS = {"s1": {"none", "pmi2"}, "s2": {"pmi2"}, "cray": {"none", "pmi2", "cray_shasta"}}


def _output(*command: str) -> str:
    """All that a command prints; nothing if it cannot be run."""
    with suppress(OSError, subprocess.SubprocessError):
        streams = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=60, check=True
        )
        return (streams.stdout + streams.stderr).decode(errors="replace")
    return ""


def _library() -> str:
    return _output(sys.executable, "-P", "-c", _NAME_LIBRARY).partition("\n")[0]


def _open_mpi_plugins(library: str) -> set[str] | None:
    """The plugins that this Open MPI can use; None if its ompi_info is not at hand."""
    report = _output("ompi_info", "--parsable")
    if f"ompi:version:full:{library.removeprefix('Open MPI ')}" not in report:
        return None
    components = re.findall(r"^mca:pmix:(\w+):", report, re.M)
    return {"pmix"}.union(*(_COMPONENTS.get(name, ()) for name in components))


def choose_plugin() -> str:
    """A value for SLURM_MPI_TYPE; empty where the user's or the site's own choice should stand."""
    # salloc leaves "none" in its shell, so that value is nobody's choice.
    inherited = os.environ.get("SLURM_MPI_TYPE")
    if inherited and inherited != "none":
        return ""
    site = re.search(r"^MpiDefault *= *\(?(\w+)", _output("scontrol", "show", "config"), re.M)
    if not site:
        return ""
    default = "none" if site[1] == "null" else site[1]
    if default.startswith("pmix") or not (library := _library()):
        return default if inherited else ""
    if not library.startswith("Open MPI"):
        usable = {"pmi2"} if default == "none" else {default}
    else:
        usable = _open_mpi_plugins(library) or ({"pmix"} if default == "none" else {default})
    if default in usable:
        return default if inherited else ""
    offered = _output("srun", "--mpi=list").split()
    return next((name for name in ("pmix", "pmi2") if name in usable and name in offered), "")


def is_srun(launcher: Sequence[str]) -> bool:
    return any(Path(word).name == "srun" for word in launcher)


def launcher_variables(launcher: Sequence[str]) -> dict[str, str]:
    """The environment in which to start a launcher. An --mpi of its own overrides the plugin."""
    plugin = is_srun(launcher) and choose_plugin()
    return variables_for_launcher() | ({"SLURM_MPI_TYPE": plugin} if plugin else {})


def plugin_obstacle() -> str:
    """Why Open MPI is sure to abort as it starts in this step, if it is."""
    if not is_srun_task() or is_alone_in_step() or "PMIX_RANK" in os.environ:
        return ""
    if "mpi4py.MPI" in sys.modules or not (library := _library()).startswith("Open MPI"):
        return ""
    plugin = "pmi2" if "PMI_RANK" in os.environ else "none"
    if plugin in (_open_mpi_plugins(library) or {plugin}):
        return ""
    return (
        f"srun started this job with --mpi={plugin}, under which {library} cannot find its ranks. "
        "Give srun --mpi=pmix, or export SLURM_MPI_TYPE=pmix. If `srun --mpi=list` has no pmix, "
        "start the job with mpiexec."
    )

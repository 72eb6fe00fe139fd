"""Build .venv from the Python that runs this file, or bring it up to date.

The arguments are extras of pyproject.toml. The environment is isolated: of this Python's packages
it sees petsc4py and mpi4py alone, through links, so that no old system package stands in for ours.
"""

import hashlib
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parent.parent
VENV = CHECKOUT / ".venv"
PYTHON = VENV / "bin" / "python"
RECORD = VENV / "setup.json"
"""What was installed. It is there only while the environment is complete."""
LAUNCHER = VENV / "launcher"
"""The mpiexec that suits PETSc, for launch.sh. The serial engine has none."""


def parallel_packages() -> dict[str, Path]:
    """The folders of this Python's petsc4py and mpi4py; none unless PETSc loads and serves."""
    # In a process of its own, because a process that has started MPI should not start others.
    probe = [sys.executable, "-P", str(CHECKOUT / "parswe/solvers/requirements.py")]
    if (answer := subprocess.run(probe, capture_output=True, text=True)).returncode:
        if answer.stderr.startswith("PETSc "):
            print(f"{answer.stderr.strip()}, so parswe cannot use it.", flush=True)
        return {}
    found = (importlib.util.find_spec(name) for name in ("petsc4py", "mpi4py"))
    return {spec.name: Path(spec.origin).resolve().parent for spec in found if spec and spec.origin}


def companions(packages: dict[str, Path]) -> list[str]:
    """What pip must install for these packages to work."""
    if not packages:
        return []
    import numpy

    # A petsc4py that lives with NumPy 1 is built for it, and does not load under NumPy 2.
    held = ["numpy<2"] if numpy.__version__.startswith("1.") else []
    return held if "mpi4py" in packages else [*held, "mpi4py"]


def launcher(petsc4py: Path) -> str:
    """The mpiexec that came with this petsc4py, which need not be the first on PATH."""
    if petsc4py.is_relative_to("/usr/lib/petscdir"):
        return shutil.which("mpiexec.openmpi", path="/usr/bin") or "mpiexec"
    if petsc4py.is_relative_to(sys.base_prefix):
        return shutil.which("mpiexec", path=Path(sys.base_prefix, "bin")) or "mpiexec"
    return "mpiexec"


def create(packages: dict[str, Path]) -> None:
    """Start afresh, with the packages and their metadata linked in."""
    venv.create(VENV, clear=True, symlinks=True, with_pip=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": VENV}))
    for name, folder in packages.items():
        for source in (folder, *folder.parent.glob(f"{name}-*-info")):
            (site / source.name).symlink_to(source)


def install(extras: list[str], requirements: list[str]) -> None:
    # Python compiles the few modules that a run imports far sooner than pip compiles them all.
    command = [str(PYTHON), "-m", "pip", "install", "--quiet", "--no-compile", "--prefer-binary"]
    project = f".[{','.join(extras)}]" if extras else "."
    print(f"Installing parswe[{','.join(extras)}] into .venv".replace("[]", ""), flush=True)
    # pip would count whatever is on PYTHONPATH as installed.
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command += ["--disable-pip-version-check", "--editable", project, *requirements]
    if subprocess.run(command, cwd=CHECKOUT, env=variables).returncode:
        sys.exit("pip failed, for the reason above. Put that right and repeat the command.")
    warm_up(variables)


def warm_up(variables: dict[str, str]) -> None:
    """Compile a run's modules and kernels once, even where Python is told to keep no byte code."""
    kept = {name: value for name, value in variables.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryDirectory() as folder:
        command = [VENV / "bin" / "parswe", "run", "--set", "mesh.level=3", "--output", folder]
        # Whatever is wrong will be explained by the user's own first run.
        subprocess.run(command, env=kept | {"PARSWE_ENGINE": "serial"}, capture_output=True)


def read_record() -> dict[str, Any]:
    try:
        return json.loads(RECORD.read_text()) if PYTHON.exists() else {}
    except (OSError, ValueError):
        return {}


def main(extras: list[str]) -> None:
    packages = parallel_packages()
    linked = {name: path for name, path in packages.items() if not path.is_relative_to(VENV)}
    if not packages:
        print("Without PETSc, parswe runs on its serial engine, in one process.", flush=True)
    before = read_record()
    record = {
        "foundation": [str(CHECKOUT), os.path.realpath(sys.executable), *map(str, linked.values())],
        "project": hashlib.sha256((CHECKOUT / "pyproject.toml").read_bytes()).hexdigest(),
        "extras": sorted({*extras, *before.get("extras", [])}),
        "parallel": bool(packages),
    }
    if record == before and (VENV / "bin" / "parswe").exists():
        return
    RECORD.unlink(missing_ok=True)
    requirements = companions(packages)
    # A PETSc that the user compiled inside .venv is too dear to throw away.
    compiled_here = "petsc4py" in packages and "petsc4py" not in linked
    if record["foundation"] != before.get("foundation") and not compiled_here:
        create(linked)
    install(record["extras"], requirements)
    if packages:
        probe = [PYTHON, "-I", "-c", "import mpi4py.MPI, petsc4py.PETSc"]
        if subprocess.run(probe).returncode:
            sys.exit(f"The petsc4py in {packages['petsc4py']} does not load in .venv: see above.")
        LAUNCHER.write_text(launcher(packages["petsc4py"]) + "\n")
    else:
        LAUNCHER.unlink(missing_ok=True)
    RECORD.write_text(json.dumps(record))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("The set-up was interrupted. Repeat the command to finish it.")

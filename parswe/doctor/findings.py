"""What `parswe doctor` finds out. This process loads none of the libraries that it examines."""

import os
import platform
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from parswe.doctor.subprocesses import Attempt, Facts, run_checks
from parswe.errors import InputError
from parswe.parallel.launcher import AS_ROOT, OVERSUBSCRIBE, launch
from parswe.parallel.srun import choose_plugin, is_srun
from parswe.solvers.requirements import PETSC_REMEDY
from parswe.solvers.start import INSTALL_PETSC
from parswe.support.version import __version__

LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "pymetis",
    "pyamg",
    "h5py",
    "h5netcdf",
    "netCDF4",
    "matplotlib",
    "ducc0",
    "greenlet",
    "cftime",
    "cf_xarray",
    "pint",
    "pyproj",
)
DEBIAN_PETSC = Path("/usr/lib/petscdir")
_PARALLEL = ("mpi", "petsc")
_NUMPY_SIGNS = ("dtype size changed", "NumPy 1.x", "multiarray failed to import", "_ARRAY_API")
_SAME_MPI = "Use the launcher of the MPI that PETSc and mpi4py were built with"


class Finding(NamedTuple):
    level: Literal["ok", "note", "FAULT"]
    """A note costs time or a choice; a fault stops a run."""
    topic: str
    text: str
    fix: str = ""


def examine(launcher: str, timeout: float) -> Iterator[Finding]:
    """The findings, one by one as they come. Under a launcher, the other ranks `examine_rank`."""
    try:
        command = shlex.split(launcher) or ["mpiexec"]
    except ValueError as error:
        raise InputError(f"The launcher {launcher!r} is not a command: {error}.") from error
    python = f"Python {platform.python_version()} at {sys.executable}"
    yield Finding("ok", "parswe", f"{__version__}, on {python}")
    attempt = run_checks(_PARALLEL, timeout)
    libraries = _load_libraries(timeout)
    yield from _library_findings(libraries)
    yield from _parallel_findings(attempt, libraries["numpy"].get("version", ""))
    obstacle = _obstacle(attempt)
    yield _engine(obstacle, bool(attempt.facts("petsc").get("shortfall")))
    if not obstacle and launch().variable:
        yield _match("this job's launcher", attempt, launch().size)
    elif not obstacle:
        yield from _try_launcher(command, attempt.facts("mpi")["library"], timeout)
    yield from _caches(libraries)


def examine_rank(timeout: float) -> str:
    """Join the first rank's check of MPI, and say what is wrong here, if anything."""
    return _obstacle(run_checks(_PARALLEL, timeout))


def _obstacle(attempt: Attempt) -> str:
    for check, module in zip(_PARALLEL, ("mpi4py", "petsc4py"), strict=True):
        if "error" in (facts := attempt.facts(check)):
            return f"{module} does not load ({_gist(facts)})"
    return attempt.facts("petsc")["shortfall"]


def _gist(facts: Facts) -> str:
    return " ".join(facts["error"].split())[:400]


def _load_libraries(timeout: float) -> dict[str, Facts]:
    """After one that crashes, go on with the rest in a new process."""
    found: dict[str, Facts] = {}
    while remaining := [name for name in LIBRARIES if name not in found]:
        attempt = run_checks(remaining, timeout)
        for name in remaining:
            found[name] = attempt.facts(name)
            if name not in attempt.answers:
                break
    return found


def _library_findings(libraries: dict[str, Facts]) -> Iterator[Finding]:
    sound = {name: facts for name, facts in libraries.items() if "error" not in facts}
    if sound:
        versions = (f"{name} {facts['version']}" for name, facts in sound.items())
        yield Finding("ok", "libraries", ", ".join(versions))
    for name, facts in libraries.items():
        if name not in sound:
            words = [name] if facts.get("missing") == name else ["--force-reinstall", name]
            # A reinstalled package would otherwise bring the newest NumPy, which may break PETSc.
            if name != "numpy" and "numpy" in sound:
                words.append(f"numpy=={sound['numpy']['version']}")
            yield Finding("FAULT", name, f"does not load: {_gist(facts)}", _pip(*words))
    if hdf5 := [f"{facts['hdf5']} in {name}" for name, facts in sound.items() if "hdf5" in facts]:
        yield Finding("ok", "HDF5", ", ".join(hdf5))


def _pip(*words: str) -> str:
    return shlex.join([sys.executable, "-m", "pip", "install", *words])


def _parallel_findings(attempt: Attempt, numpy_version: str) -> Iterator[Finding]:
    mpi, petsc = (attempt.facts(check) for check in _PARALLEL)
    if "error" not in mpi:
        yield Finding("ok", "MPI", f"{mpi['library']}, through mpi4py {mpi['version']}")
    elif mpi.get("missing") == "mpi4py":
        fix = INSTALL_PETSC if "error" in petsc else _pip("--no-binary", "mpi4py", "mpi4py")
        yield Finding("note", "MPI", "mpi4py is not installed", fix)
    else:
        fix = "Load or install the MPI that mpi4py was built with."
        if launch().variable:
            fix = f"{_SAME_MPI}, and see that every node has them. Try `parswe doctor` alone too."
        yield Finding("FAULT", "MPI", f"does not start: {_gist(mpi)}", fix)
    if mpi.get("is_silent"):
        yield Finding("note", "PETSc", "not tried, because MPI does not start")
    elif "error" in petsc:
        yield _petsc_fault(petsc, numpy_version)
    else:
        text = f"{petsc['version']}, {petsc['scalar']} with {petsc['index_bits']}-bit indices"
        if petsc["shortfall"]:
            yield Finding("FAULT", "PETSc", f"{text}, in {petsc['folder']}", PETSC_REMEDY)
        else:
            yield Finding("ok", "PETSc", f"{text}, in {petsc['folder']}")
        if petsc["hypre"]:
            yield Finding("ok", "hypre", "is in PETSc, and coarsens the multigrid")
        else:
            fix = "To use hypre, configure PETSc with --download-hypre."
            yield Finding("note", "hypre", "is not in PETSc, whose own GAMG serves instead", fix)


def _petsc_fault(facts: Facts, numpy_version: str) -> Finding:
    text = f"petsc4py does not load: {_gist(facts)}"
    if facts.get("missing") == "petsc4py":
        for found in sorted(DEBIAN_PETSC.glob("*/*-real/lib/python3/dist-packages/petsc4py")):
            fix = (
                f"export PYTHONPATH={found.parent}, in an environment made by "
                "`/usr/bin/python3 -m venv --system-site-packages`; or use `make setup`."
            )
            return Finding("note", "PETSc", "Debian's petsc4py is installed, but not found", fix)
        return Finding("note", "PETSc", "petsc4py is not installed", INSTALL_PETSC)
    if any(sign in facts["error"] for sign in _NUMPY_SIGNS):
        wanted = "numpy>=2" if numpy_version.startswith("1.") else "numpy<2"
        text = f"petsc4py was built for another NumPy than {numpy_version}: {_gist(facts)}"
        return Finding("FAULT", "PETSc", text, _pip(wanted))
    fix = (
        "Load the PETSc and MPI that petsc4py was built with, and check PETSC_DIR, PETSC_ARCH, "
        "PETSC_OPTIONS and LD_LIBRARY_PATH. PARSWE_ENGINE=serial runs without them."
    )
    return Finding("FAULT", "PETSc", text, fix)


def _engine(obstacle: str, is_unfit: bool) -> Finding:
    asked, ranks = (os.environ.get("PARSWE_ENGINE") or "auto").lower(), launch().size
    if asked not in ("auto", "petsc", "serial"):
        text = f"none: PARSWE_ENGINE is {asked!r}"
        return Finding("FAULT", "engine", text, "Unset it, or set it to petsc or serial.")
    if asked != "serial" and not obstacle:
        return Finding("ok", "engine", "petsc")
    reason, fix = obstacle, "Put MPI and PETSc right, as above."
    if asked == "serial":
        reason, fix = "PARSWE_ENGINE is serial", "unset PARSWE_ENGINE"
    elif is_unfit:
        return Finding("FAULT", "engine", f"none: {obstacle}", fix)
    if ranks > 1 or asked == "petsc":
        needs = f"a run on {ranks} ranks needs" if ranks > 1 else "PARSWE_ENGINE asks for"
        return Finding("FAULT", "engine", f"none: {needs} PETSc, but {reason}", fix)
    return Finding("note", "engine", f"serial, in one process, because {reason}")


def _try_launcher(command: list[str], library: str, timeout: float) -> Iterator[Finding]:
    others = _other_launchers(command[0], library)
    path = shutil.which(command[0])
    if path is None:
        fix = f"{_SAME_MPI}{others}. Name another, such as srun, with --launcher."
        yield Finding("note", "launcher", f"{command[0]} is not on PATH", fix)
        return
    is_root = os.geteuid() == 0
    # An allocation of one core can still try two ranks.
    variables = OVERSUBSCRIBE | {"SLURM_OVERCOMMIT": "1"} | (AS_ROOT if is_root else {})
    attempt = run_checks(_PARALLEL, timeout, [path, *command[1:], "-n", "2"], variables)
    yield _match(shlex.join([path, *command[1:]]), attempt, 2, others)
    if is_srun(command):
        if not any(word.startswith("--mpi") for word in command) and (plugin := choose_plugin()):
            text = f"srun was given --mpi={plugin}, which suits {library}"
            fix = f"In your own jobs, export SLURM_MPI_TYPE={plugin}."
            yield Finding("note", "launcher", text, fix)
    elif is_root and library.startswith("Open MPI") and not AS_ROOT.keys() <= os.environ.keys():
        fix = "Run as an ordinary user, or give mpiexec --allow-run-as-root."
        yield Finding("note", "launcher", "Open MPI refuses to start a job as root", fix)


def _other_launchers(tried: str, library: str) -> str:
    """A hint at a launcher that is likelier to match: conda's, or one of Debian's."""
    flavour = "openmpi" if library.startswith("Open MPI") else "mpich"
    beside = shutil.which("mpiexec", path=Path(sys.executable).resolve().parent)
    in_use = Path(shutil.which(tried) or tried).resolve()
    found = filter(None, (shutil.which(f"mpiexec.{flavour}"), beside))
    return next((f"; try {path}" for path in found if Path(path).resolve() != in_use), "")


def _match(name: str, attempt: Attempt, ranks: int, others: str = "") -> Finding:
    if attempt.hung:
        fix = (
            "Inside a batch allocation, try again; on a slow file system, raise --timeout. "
            "Otherwise check that the host's name resolves, and that no firewall is in the way."
        )
        return Finding("FAULT", "launcher", f"{name} hangs: {attempt.failure}", fix)
    fix = f"{_SAME_MPI}{others}. srun may need --mpi=pmix or --mpi=pmi2."
    if fault := attempt.failure or _obstacle(attempt):
        return Finding("FAULT", "launcher", f"{name} fails: {fault}", fix)
    mpi, petsc = (attempt.facts(check) for check in _PARALLEL)
    if mpi["size"] < ranks:
        text = f"{name} does not match: of its {ranks} processes, {mpi['library']} sees"
        return Finding("FAULT", "launcher", f"{text} {mpi['size']}", fix)
    if petsc["size"] != mpi["size"]:
        text = f"mpi4py sees {mpi['size']} ranks, but PETSc sees {petsc['size']}"
        return Finding("FAULT", "launcher", text, "Build PETSc and mpi4py with the same MPI.")
    counts = ((mpi["size"], "rank"), (mpi["hosts"], "host"))
    job = " on ".join(f"{count} {noun}{'s' * (count > 1)}" for count, noun in counts)
    return Finding("ok", "launcher", f"{name} matches: {job}")


def _caches(libraries: dict[str, Facts]) -> Iterator[Finding]:
    if "error" not in libraries["numpy"]:
        from parswe.support.cache import cache_folder

        folder = cache_folder()
        if fault := ("there is no home folder" if folder is None else _unwritable(folder)):
            text = f"{fault}, so each run generates its mesh again"
            yield Finding("note", "mesh cache", text, "Set PARSWE_CACHE to a writable folder.")
        else:
            yield Finding("ok", "mesh cache", f"{folder} is writable")
    kernels = libraries["numba"].get("cache")
    if not (fault := _unwritable(Path(kernels)) if kernels else "numba can write no folder"):
        yield Finding("ok", "kernel cache", f"{kernels} is writable")
    elif "error" not in libraries["numba"]:
        text = f"{fault}, so each run compiles its kernels again"
        yield Finding("note", "kernel cache", text, "Set NUMBA_CACHE_DIR to a writable folder.")


def _unwritable(folder: Path) -> str:
    """Why a folder cannot be made or written, if so. Nothing is left behind."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as file:
            file.write(b"\0")
    except OSError as error:
        return f"{folder} cannot be written ({error.strerror})"
    return ""

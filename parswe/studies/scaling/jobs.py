"""Starting a study's runs: at once, or as batch jobs."""

import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from parswe.errors import InputError, RunError
from parswe.output.folder import REPEAT, write_report, writing
from parswe.parallel.launcher import AS_ROOT, OVERSUBSCRIBE
from parswe.parallel.srun import is_srun, launcher_variables
from parswe.studies.scaling.plan import Study

# No text of the user's goes into these lines, which a scheduler reads by rules of its own.
_HEADINGS = {
    "slurm": """#SBATCH --job-name=parswe-{ranks}
#SBATCH --ntasks={ranks}
#SBATCH --time=00:30:00
#SBATCH --exclusive
#SBATCH --output=ranks-{ranks}.log""",
    "pbs": """#PBS -N parswe-{ranks}
#PBS -l select={ranks}:ncpus=1:mpiprocs=1
#PBS -l place=excl
#PBS -l walltime=00:30:00
#PBS -j oe
#PBS -o ranks-{ranks}.log
#PBS -V""",
}
_SUBMITTERS = {"slurm": "sbatch", "pbs": "qsub"}
_COMPLAINTS = ("parswe: ", "srun: error: ")


def launch_run(command: Sequence[str], log: Path, timeout: float) -> None:
    """Run a command to its end, with its output in a log."""
    variables = {**OVERSUBSCRIBE, **AS_ROOT, **launcher_variables(command)}
    with writing(log, REPEAT), log.open("wb") as stream:
        try:
            process = subprocess.Popen(
                command, env=variables, stdin=subprocess.DEVNULL, stdout=stream, stderr=stream
            )
        except OSError as error:
            raise InputError(
                f"Cannot start {command[0]}: {error.strerror}. Name a launcher with --launcher."
            ) from error
        with process:
            try:
                status = process.wait(timeout)
            except subprocess.TimeoutExpired:
                raise RunError(f"it took more than {timeout:g} s; raise --timeout.") from None
            finally:
                # A launcher ends its ranks on TERM, but not on KILL.
                process.terminate()
    if status:
        lines = log.read_text(errors="replace").splitlines()
        causes = (line for start in _COMPLAINTS for line in lines if line.startswith(start))
        cause = next(causes, "")
        raise RunError(f"it ended with status {status}; see {log}. {cause}".strip())


def write_jobs(study: Study, commands: Sequence[Sequence[str]], scheduler: str) -> Path:
    """Write a job for each run, and return the script that submits them all."""
    lines = [
        "#!/usr/bin/env bash",
        f"# Any arguments, such as an account or a queue, go to {_SUBMITTERS[scheduler]}.",
        "set -e",
        f"cd {shlex.quote(str(study.folder.absolute()))}",
    ]
    start = f"cd {shlex.quote(str(Path.cwd()))}"
    if is_srun(commands[0]):
        ask = shlex.join([sys.executable, "-m", "parswe", "doctor", "--mpi-type"])
        start += f'\nplugin=$({ask})\n[[ -z $plugin ]] || export SLURM_MPI_TYPE="$plugin"'
    for ranks, command in zip(study.ranks, commands, strict=True):
        job, heading = study.file(ranks, scheduler), _HEADINGS[scheduler].format(ranks=ranks)
        text = f"#!/usr/bin/env bash\n{heading}\n\nset -e\n{start}\n{shlex.join(command)}\n"
        write_report(job, text)
        lines.append(f'{_SUBMITTERS[scheduler]} "$@" {job.name}')
    script = study.folder / "submit.sh"
    write_report(script, "\n".join(lines) + "\n")
    script.chmod(0o755)
    return script

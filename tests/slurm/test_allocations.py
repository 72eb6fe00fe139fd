"""doctor, scale and run within an allocation, most of them typed at an interactive shell."""

import csv
import os
import re
import shlex
import subprocess

import pytest

from tests.slurm.cluster import PATIENCE
from tests.support import PARSWE, ROOT, read_summary

SHELLS = ("salloc -n 2", "srun -n 2 --mpi=pmix --pty bash")
SHORT = "--set mesh.level=2 --steps 2 --warm-up 0"
DOCTOR = f'"$PARSWE" doctor --launcher srun --timeout {PATIENCE}'
SCALE = f'"$PARSWE" scale --launcher srun {SHORT} --output study'
RUN = '"$PARSWE" run --set mesh.level=2 --set time.duration=1h --output'


def type_at(cluster, folder, shell, *commands):
    """Type commands at a shell on a terminal, and return what each printed. All must succeed."""
    lines = [f"{command} </dev/null >{n}.log 2>&1" for n, command in enumerate(commands)]
    (folder / "typed").write_text(" &&\n".join([*lines, "exit 42"]) + "\nexit 1\n")
    keyboard, terminal = os.openpty()
    variables = cluster.variables | {"HOME": str(folder), "SHELL": "/bin/bash"}
    streams = {"stdin": terminal, "stdout": terminal, "stderr": terminal}
    process = subprocess.Popen(["setsid", "--ctty", *shell], cwd=folder, env=variables, **streams)
    try:
        os.write(keyboard, b". ./typed\n")
        status = process.wait(2 * PATIENCE)
    finally:
        process.kill()
        os.close(keyboard)
        os.close(terminal)
    logs = [path.read_text() for path in sorted(folder.glob("*.log"))]
    # Only a shell that has outlived every command gives this status.
    assert status == 42, "\n".join(logs)
    return logs


def ranks_studied(folder):
    with (folder / "study/scaling.csv").open() as stream:
        return [int(row["ranks"]) for row in csv.DictReader(stream)]


@pytest.mark.parametrize("shell", SHELLS)
def test_doctor_and_scale_start_their_own_ranks_from_a_shell(cluster, tmp_path, shell):
    doctor, *_ = type_at(cluster, tmp_path, shell.split(), DOCTOR, SCALE, f"{RUN} alone")
    assert re.search(r"ok +launcher .*srun matches: 2 ranks", doctor)
    assert ("export SLURM_MPI_TYPE=pmix" in doctor) == ("pmix" not in shell)
    assert ranks_studied(tmp_path) == [1, 2]
    assert read_summary(tmp_path / "alone")["ranks"] == 1


def test_launchers_typed_at_a_shell_still_start_ranks(cluster, tmp_path):
    launchers = {
        "mpiexec": "mpiexec --allow-run-as-root --oversubscribe -n 2",
        # timeout puts the rank in a process group of its own, as a shell would.
        "srun": f"srun --overlap --mpi=pmix sh -c 'timeout {PATIENCE} \"$@\"; exit' sh",
    }
    commands = [f"{launcher} {RUN} {name}" for name, launcher in launchers.items()]
    type_at(cluster, tmp_path, ["srun", "-n", "2", "--pty", "bash"], *commands)
    assert [read_summary(tmp_path / name)["ranks"] for name in launchers] == [2, 2]


def test_a_study_runs_as_one_job_that_inherits_a_shell_s_variables(cluster, tmp_path):
    script = shlex.quote(str(ROOT / "runs/scale.slurm"))
    submit = f"sbatch --parsable --ntasks=2 --output=log {script} study {SHORT}"
    [number] = type_at(cluster, tmp_path, SHELLS[1].split(), submit)
    job = cluster.wait(number.strip())
    assert job["JobState"] == "COMPLETED", (tmp_path / "log").read_text()
    assert ranks_studied(tmp_path) == [1, 2]


def test_a_study_runs_as_a_job_for_each_count(cluster, tmp_path):
    scale = [PARSWE, "scale", "--output", "study"]
    cluster.run(*scale, "--batch", "slurm", "--ranks", "2", *SHORT.split(), cwd=tmp_path)
    cluster.wait(cluster.run("bash", tmp_path / "study/submit.sh", "--parsable").stdout.strip())
    done = cluster.run(*scale, "--collect", cwd=tmp_path)
    assert done.returncode == 0, (tmp_path / "study/ranks-2.log").read_text()
    assert ranks_studied(tmp_path) == [2]

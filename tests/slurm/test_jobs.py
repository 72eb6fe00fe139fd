"""Batch jobs under a real SLURM, whose MpiDefault is none."""

import ipaddress
import shlex
import sys

import pytest

from tests.simulation.runs import assert_same_results
from tests.slurm import paced
from tests.slurm.cluster import wait_for
from tests.support import PARSWE, ROOT, read_summary

SCRIPT = ROOT / "runs/requeue.slurm"
RUN = '[mesh]\nlevel = 2\n[time]\ndt = 600\nduration = "36h"\n[output]\nevery = "6h"\n'
OUTPUT = "it's $(a) result"
# Of a job's ten minutes, this leaves the run one second.
LATE = {"MARGIN": "599"}


class Job:
    """A run under requeue.slurm in a folder of its own. See paced.py for ``hold``."""

    def __init__(self, cluster, folder, *options, hold=None, **variables):
        self.cluster, self.folder, self.output = cluster, folder, folder / OUTPUT
        (folder / "a.toml").write_text(RUN)
        command = folder / "parswe"
        command.write_text(f'#!/bin/sh\nexec {shlex.join([sys.executable, paced.__file__])} "$@"\n')
        command.chmod(0o755)
        if hold is not None:
            (folder / "hold").write_text(hold)
            variables["PARSWE"] = str(command)
        words = ["--ntasks=2", "--time=10", f"--job-name={folder.name}", "--output=log", *options]
        self.id = cluster.submit(*words, SCRIPT, "a.toml", OUTPUT, cwd=folder, **variables)

    def log(self):
        return (self.folder / "log").read_text()

    def wait_for_steps(self):
        wait_for((self.folder / "held").exists, "the run's first step")

    def wait(self, state="COMPLETED"):
        facts = self.cluster.wait(self.id)
        assert facts["JobState"] == state, self.log()
        return facts


@pytest.fixture(scope="module")
def plain(cluster, tmp_path_factory):
    job = Job(cluster, tmp_path_factory.mktemp("plain"))
    job.wait()
    return job


@pytest.fixture(scope="module", autouse=True)
def overdue(cluster, plain, tmp_path_factory):
    """SLURM's shortest limit is a minute, which passes while the other tests run."""
    job = Job(cluster, tmp_path_factory.mktemp("overdue"), hold="")
    job.wait_for_steps()
    cluster.run("scontrol", "update", f"JobId={job.id}", "TimeLimit=1")
    return job


def test_every_daemon_listens_on_the_loopback_address_alone(cluster):
    listeners = cluster.listeners()
    assert {name for name, _ in listeners} >= {"slurmctld", "slurmd", "slurmstepd", "srun"}
    assert all(ipaddress.ip_address(address).is_loopback for _, address in listeners), listeners


def test_a_plain_job_runs_once_on_its_ranks(plain):
    summary = read_summary(plain.output)
    assert (summary["status"], summary["ranks"], summary["steps"]) == ("finished", 2, 216)
    assert plain.wait()["Restarts"] == "0"


@pytest.mark.parametrize("plugin", ["none", "pmi2"])
def test_a_plugin_that_would_abort_open_mpi_is_refused(cluster, tmp_path, plugin):
    done = cluster.run("srun", f"--mpi={plugin}", "-n", 2, PARSWE, "run", cwd=tmp_path)
    assert done.returncode == 2, done.stderr
    assert done.stderr.count("Give srun --mpi=pmix") == 1


def test_one_task_needs_no_plugin(cluster, tmp_path):
    (tmp_path / "a.toml").write_text(RUN)
    done = cluster.run("srun", "-n", 1, PARSWE, "run", "a.toml", "--output", "a", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert read_summary(tmp_path / "a")["engine"] == "petsc"


def test_a_job_stops_before_its_limit_requeues_and_ends_bit_for_bit(cluster, plain, tmp_path):
    job = Job(cluster, tmp_path, hold="walltime", **LATE)
    assert job.wait()["Restarts"] == "1"
    assert "Stopped by the wall time" in job.log()
    assert_same_results(job.output, plain.output)


def test_a_cancelled_job_stays_cancelled_and_can_be_resumed(cluster, plain, tmp_path):
    # So late in a job, the signal alone could be that of the time limit.
    job = Job(cluster, tmp_path, hold="", **LATE)
    job.wait_for_steps()
    cluster.run("scancel", job.id)
    assert job.wait("CANCELLED")["Restarts"] == "0"
    assert cluster.jobs(tmp_path.name) == [job.id]
    assert "was cancelled" in job.log()
    assert read_summary(job.output)["status"] == "stopped"

    again = Job(cluster, tmp_path)
    again.wait()
    assert "Resuming at" in again.log()
    assert_same_results(job.output, plain.output)


def test_without_requeueing_a_new_job_has_the_first_one_s_options(cluster, plain, tmp_path):
    options = shlex.split(
        "--no-requeue --mem=700M --partition=other --account=sea --cpus-per-task=2 --nice=7 "
        "--ntasks-per-node=2 '--constraint=fast&old' --licenses=tides:2 --mail-type=END,FAIL "
        "--mail-user=sailor --tmp=1M '--error=my $errors' '--comment=a $(b) c'"
    )
    job = Job(cluster, tmp_path, *options, hold="")
    job.wait_for_steps()
    cluster.run("scancel", "--batch", "--signal=USR1", job.id)
    first = job.wait()
    _, job.id = cluster.jobs(tmp_path.name)
    second = job.wait()
    assert (first["MinMemoryNode"], first["Comment"]) == ("700M", "a $(b) c")
    own = ("Time", "JobId", "Priority", "LastSchedEval", "Scheduler", "AllocNode:Sid", "Command")
    asked = [key for key in first if key == "TimeLimit" or not key.endswith(own)]
    assert {key: second[key] for key in asked} == {key: first[key] for key in asked}
    assert "Stopped by SIGUSR1" in job.log() and "Resuming at" in job.log()
    assert_same_results(job.output, plain.output)


def test_a_job_that_slurm_ends_at_its_limit_requeues_and_ends_bit_for_bit(cluster, plain, overdue):
    wait_for(lambda: "requeue.slurm:" in overdue.log(), "the time limit")
    assert "DUE TO TIME LIMIT" in overdue.log() and "stopped with a checkpoint" in overdue.log()
    wait_for(lambda: cluster.show(overdue.id)["JobState"] == "PENDING", "the requeue")
    cluster.run("scontrol", "update", f"JobId={overdue.id}", "TimeLimit=10")
    assert overdue.wait()["Restarts"] == "1"
    assert_same_results(overdue.output, plain.output)

"""A one-node SLURM that shares nothing with any other on this machine."""

import getpass
import ipaddress
import os
import re
import socket
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from tests.support import PARSWE, ROOT

PATIENCE = 300
ENDED = ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT")
# The node claims more cores than it may have, so that jobs which mostly wait run side by side.
_CONFIGURATION = """\
ClusterName=parswe
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=3600
PluginDir={plugins}
PlugStackConfig={folder}/plugstack.conf
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
TmpFS={folder}
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=100
LaunchParameters=use_interactive_step
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MessageTimeout=60
BatchStartTimeout=120
KillWait=120
MinJobAge=3600
Licenses=tides:4
NodeName={host} NodeAddr={address} CPUs=16 RealMemory=16000 TmpDisk=9 Features=fast,old
PartitionName=main Nodes=ALL Default=YES
PartitionName=other Nodes=ALL
"""


def wait_for(condition, what):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"Waited {PATIENCE} s for {what}.")
        time.sleep(0.3)
    return value


def _free_ports(address):
    with socket.create_server((address, 0)) as one, socket.create_server((address, 0)) as other:
        return one.getsockname()[1], other.getsockname()[1]


def _end(process):
    process.terminate()
    try:
        process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


class Cluster(ExitStack):
    """``programs`` holds the unpacked packages, and ``folder`` all that they write."""

    def __init__(self, programs, folder):
        super().__init__()
        self.programs, self.folder, self.daemons = programs, folder, {}
        [self._plugins] = programs.glob("usr/lib/*/slurm-wlm")
        libraries = [self._plugins, self._plugins.parent, *programs.glob("lib/*-linux-*")]
        foreign = ("SLURM", "SBATCH_", "SALLOC_", "SRUN_", "SCANCEL_", "SQUEUE_", "PYTHONDONT")
        self.variables = {k: v for k, v in os.environ.items() if not k.startswith(foreign)} | {
            "SLURM_CONF": str(folder / "slurm.conf"),
            "PATH": os.pathsep.join([str(programs / "usr/bin"), os.environ["PATH"]]),
            "LD_LIBRARY_PATH": os.pathsep.join(map(str, libraries)),
            "PYTHONPATH": str(ROOT),
            "PARSWE": PARSWE,
            "OMPI_MCA_btl": "^tcp",
            "OMPI_MCA_mpi_yield_when_idle": "1",
        }

    def start(self):
        # SLURM can listen on every address or on that of the host's name, but on no other.
        host = socket.gethostname()
        address = socket.gethostbyname(host)
        if not ipaddress.ip_address(address).is_loopback:
            pytest.fail(f"SLURM would listen on {address}: {host} must name a loopback address.")
        self._configure(host.partition(".")[0], address)
        self._start_munge()
        self._start_daemon("slurmctld", "-D")
        self._start_daemon("slurmd", "-D", "-d", self._program("slurmstepd"))
        wait_for(self._is_ready, "the node")
        self.callback(self._end_jobs)

    def _configure(self, host, address):
        folder, user, ports = self.folder, getpass.getuser(), _free_ports(address)
        for name in "state", "spool":
            (folder / name).mkdir()
        facts = {"host": host, "address": address, "ports": ports, "user": user}
        text = _CONFIGURATION.format(folder=folder, plugins=self._plugins, **facts)
        (folder / "slurm.conf").write_text(text)
        # The plugin for version 2 would ask systemd for a control group. Version 1's lies idle.
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")

    def _start_munge(self):
        key = self.folder / "munge.key"
        key.touch(0o600)
        key.write_bytes(os.urandom(128))
        files = [f"--{kind}-file={self.folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        # Without --force, munged insists on a folder that all users can enter.
        files.append(f"--socket={self.folder}/munge.socket")
        self._start_daemon("munged", "--foreground", "--force", *files)
        wait_for(lambda: self._are_alive() and (self.folder / "munge.socket").exists(), "munged")

    def _program(self, name):
        return self.programs / "usr/sbin" / name

    def _start_daemon(self, name, *words):
        # If this process is killed and cannot end the daemon, the kernel does.
        command = ["setpriv", "--pdeathsig", "TERM", self._program(name), *words]
        with (self.folder / f"{name}.log").open("w") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self.daemons[name] = subprocess.Popen(
                command, env=self.variables, cwd=self.folder, start_new_session=True, **streams
            )
        self.callback(_end, self.daemons[name])

    def _are_alive(self):
        for name, daemon in self.daemons.items():
            assert daemon.poll() is None, (self.folder / f"{name}.log").read_text()
        return True

    def _is_ready(self):
        return self._are_alive() and self.run("sinfo", "-h", "-o", "%t").stdout == "idle\n"

    def _end_jobs(self):
        def none_is_left():
            if jobs := self.run("squeue", "-h", "-o", "%i").stdout.split():
                self.run("scancel", "--full", "--signal=KILL", *jobs)
                self.run("scancel", *jobs)
            return not jobs

        wait_for(none_is_left, "the jobs to end")

    def run(self, *words, cwd=None, **variables):
        return subprocess.run(
            [str(word) for word in words],
            env=self.variables | variables,
            cwd=cwd or self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )

    def submit(self, *words, cwd, **variables):
        done = self.run("sbatch", "--parsable", *words, cwd=cwd, **variables)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def show(self, job):
        """What SLURM knows of a job."""
        text = self.run("scontrol", "show", "job", job).stdout
        return dict(re.findall(r"(\S+?)=(.*?)(?= +[A-Z][\w:/]*=| *$)", text, re.M))

    def jobs(self, name):
        """All that have had this name, oldest first."""
        done = self.run("squeue", "-h", "--states=all", f"--name={name}", "-o", "%i")
        return sorted(done.stdout.split(), key=int)

    def wait(self, job):
        """What SLURM knows of a job once it has ended for good."""

        def ended():
            facts = self.show(job)
            # A requeued job waits for cred_expire. It must not start in the second that it ended.
            if (facts.get("JobState"), facts.get("Reason")) == ("PENDING", "BeginTime"):
                time.sleep(2)
                self.run("scontrol", "update", f"JobId={job}", "StartTime=now")
            return facts.get("JobState") in ENDED and facts

        return wait_for(ended, f"job {job} to end")

    def listeners(self):
        """The program and address of each TCP socket on which one of this SLURM's listens."""
        found = set()
        for line in self.run("ss", "-Hltnp").stdout.splitlines():
            for process in re.findall(r"pid=(\d+)", line):
                with suppress(OSError):
                    program = Path("/proc", process, "exe").readlink()
                    if program.is_relative_to(self.programs):
                        found.add((program.name, line.split()[3].rpartition(":")[0]))
        return found

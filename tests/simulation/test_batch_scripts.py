"""The batch scripts' decisions, with stand-ins for the schedulers; tests/slurm has a real one."""

import json
import os
import signal
import time

import pytest

from tests.support import PARSWE, ROOT, command, finish, read_history, read_summary, start

AWKWARD = "it's $(touch hacked) `touch hacked` é"
# Each notes its arguments, one to a line. srun and mpiexec then run what they were given.
NOTE = """#!/usr/bin/env bash
[[ $1 != doctor ]] || exit 0
printf '%s\\n' "$@" >>"$NOTES/$(basename "$0").calls"
"""
STAND_INS = {
    "srun": 'exec "$@"',
    "mpiexec": 'shift 2; exec "$@"',
    "scontrol": '[[ $1 == show ]] || exit "${FORBID:-0}"\n'
    'printf "JobId=7 JobName=a JobState=RUNNING\\n   %s TimeLimit=%s\\n" "$JOB" "$LIMIT"',
    "qstat": 'printf "Job Id: 7.head\\n%s" "$ATTRIBUTES"',
    "sbatch": "",
    "qsub": "",
    # It leaves the summary and the status of a run that ended as $STATE says.
    "fake-parswe": '[[ -z $STATE ]] || printf \'{\\n  "status": "%s",\\n  "steps": %s,\\n\' '
    '"$STATE" "$STEPS" >"$4/summary.json"; exit "$STATUS"',
}


@pytest.fixture
def site(tmp_path):
    for name, rest in STAND_INS.items():
        (tmp_path / name).write_text(f"{NOTE}{rest}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / AWKWARD).mkdir()
    (tmp_path / "nodes").write_text("a\na\nb\n")
    yield tmp_path
    assert not list(tmp_path.rglob("hacked"))


def submit(site, words, variables, **options):
    given = {
        "PATH": f"{site}:{os.environ['PATH']}",
        "NOTES": str(site),
        "PARSWE": "fake-parswe",
        "MPIEXEC": "mpiexec",
        "LIMIT": "1-02:00:00",
        "JOB": "JobState=RUNNING Reason=None",
        "SLURM_JOB_ID": "7",
        "SLURM_NTASKS": "6",
        "PBS_JOBID": "7.head",
        "PBS_O_WORKDIR": str(site),
        "PBS_NODEFILE": str(site / "nodes"),
        "RUN": f"{AWKWARD}.toml",
        "OUTPUT": AWKWARD,
        "STATE": "",
        "STATUS": "0",
    }
    return start(["bash", *words], cwd=site, env=given | variables, **options)


def job(site, script, *words, **variables):
    return finish(submit(site, [ROOT / "runs" / script, *words], variables))


def calls(site, name):
    path = site / f"{name}.calls"
    return path.read_text().splitlines() if path.exists() else []


@pytest.mark.parametrize("script", ["requeue.slurm", "requeue.pbs"])
@pytest.mark.parametrize(
    ("state", "steps", "status", "goes_on"),
    [
        ("finished", 9, 0, False),
        ("stopped", 9, 3, True),
        ("stopped", 5, 3, False),
        ("failed", 9, 1, False),
        ("", 5, 2, False),
    ],
)
def test_a_job_goes_on_only_after_a_stop_with_progress(site, script, state, steps, status, goes_on):
    (site / AWKWARD / "summary.json").write_text('{\n  "status": "stopped",\n  "steps": 5,\n')
    ending = {"STATE": state, "STEPS": str(steps), "STATUS": str(status)}
    done = job(site, script, f"{AWKWARD}.toml", AWKWARD, **ending)
    assert done.returncode == (0 if goes_on else status), done.stderr
    assert ("requeue" in calls(site, "scontrol") or bool(calls(site, "qsub"))) == goes_on
    walltime = "93300s" if script.endswith("slurm") else "6900s"
    words = ["run", f"{AWKWARD}.toml", "--output", AWKWARD, "--resume", "--walltime", walltime]
    assert calls(site, "fake-parswe") == words


def test_where_requeueing_is_forbidden_a_new_job_takes_over(site):
    job(
        site, "requeue.slurm", "a.toml", AWKWARD, STATE="stopped", STEPS="9", STATUS="3", FORBID="1"
    )
    found = calls(site, "sbatch")
    assert {"--dependency=afterok:7", "--time=1-02:00:00", "--ntasks=6"} <= set(found)
    assert found[-2:] == ["a.toml", AWKWARD]


def test_a_task_of_an_array_goes_on_alone_and_its_texts_are_no_options(site):
    facts = "JobState=RUNNING\n Comment=a MailUser=b\n WorkDir=/5%j\n StdOut=/5%j/slurm-7_2.out\n"
    ending = {"STATE": "stopped", "STEPS": "9", "STATUS": "3", "FORBID": "1", "JOB": facts}
    task = {"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "2"}
    job(site, "requeue.slurm", "a.toml", AWKWARD, **ending, **task)
    assert calls(site, "scontrol")[2::3] == ["7_2"] * 3
    found = dict(word.partition("=")[::2] for word in calls(site, "sbatch"))
    assert (found["--array"], found["--comment"]) == ("2", "a MailUser=b")
    assert not found.keys() & {"--mail-user", "--output"}


@pytest.mark.parametrize(
    ("state", "request_made"),
    [
        ("JobState=RUNNING Reason=None", ["requeue", "Incomplete", "7"]),
        ("JobState=COMPLETING Reason=TimeLimit", ["requeue", "7"]),
        ("JobState=COMPLETING Reason=None", []),
        ("JobState=CANCELLED Reason=None", []),
    ],
)
def test_the_controller_decides_whether_a_job_was_cancelled(site, state, request_made):
    job(site, "requeue.slurm", "a.toml", AWKWARD, STATE="stopped", STEPS="9", STATUS="3", JOB=state)
    assert calls(site, "scontrol")[6:] == request_made
    assert not calls(site, "sbatch")


def test_the_next_pbs_job_has_this_one_s_resources(site):
    attributes = (
        "    Resource_List.select = 2:ncpus=8:mpi\n\tprocs=8\n"
        f"    Resource_List.walltime = 36:00:00\n    Account_Name = {AWKWARD}\n"
    )
    ending = {"STATE": "stopped", "STEPS": "9", "STATUS": "3"}
    job(site, "requeue.pbs", ATTRIBUTES=attributes, PBS_O_QUEUE="long", **ending)
    assert calls(site, "fake-parswe")[-1] == "129300s"
    assert calls(site, "qsub")[:-1] == [
        *("-W", "depend=afterok:7.head", "-l", "select=2:ncpus=8:mpiprocs=8"),
        *("-l", "walltime=36:00:00", "-A", AWKWARD, "-q", "long"),
    ]


@pytest.mark.parametrize(
    ("name", "profile", "goes_on"),
    [("URG", "", True), ("USR1", "trap : USR1 TERM", True), ("TERM", "trap : USR1 TERM", False)],
)
def test_a_signal_to_every_process_of_a_pbs_job_leaves_a_checkpoint(site, name, profile, goes_on):
    """PBS pipes the script's name to a login shell, and ends the job when that shell ends."""
    rank = site / "rank"
    rank.write_text(
        "#!/usr/bin/env bash\ntrap 'STATE=stopped STEPS=9 STATUS=3 exec fake-parswe \"$@\"' "
        "USR1 TERM\ntouch started\nwhile ((SECONDS < 60)); do sleep 0.02; done\n"
    )
    rank.chmod(0o755)
    (site / "login").write_text(f'{profile}\nbash "$SCRIPT"\n')
    # A deletion after the run's own time is up must not pass for the job's limit.
    variables = {"PARSWE": str(rank), "SCRIPT": str(ROOT / "runs/requeue.pbs"), "WALLTIME": "1"}
    with (site / "login").open() as lines:
        shell = submit(site, [], variables, stdin=lines, start_new_session=True)
    while shell.poll() is None and not (site / "started").exists():
        time.sleep(0.02)
    time.sleep(1.1 * (name == "TERM"))
    os.killpg(shell.pid, signal.Signals[f"SIG{name}"])
    assert finish(shell).returncode == (0 if goes_on else 3)
    assert '"stopped"' in (site / AWKWARD / "summary.json").read_text()
    assert bool(calls(site, "qsub")) == goes_on


def test_a_real_run_is_requeued_and_then_finishes(site):
    (site / "a.toml").write_text('[mesh]\nlevel = 2\n[time]\nduration = "2d"\n')
    for margin, status in (("3599", "stopped"), ("60", "finished")):
        limits = {"LIMIT": "01:00:00", "MARGIN": margin}
        done = job(site, "requeue.slurm", "a.toml", AWKWARD, PARSWE=PARSWE, **limits)
        assert done.returncode == 0, done.stderr
        assert read_summary(site / AWKWARD)["status"] == status
        assert calls(site, "scontrol").count("requeue") == 1
    assert read_history(site / AWKWARD)["time"].tolist() == [0, 86400, 172800]


@pytest.mark.parametrize(("script", "ranks"), [("scale.slurm", "6,1,2,4"), ("scale.pbs", "3,1,2")])
def test_a_scaling_job_doubles_the_ranks_up_to_its_own(site, script, ranks):
    assert job(site, script, AWKWARD).returncode == 0
    found = calls(site, "fake-parswe")
    assert found[found.index("--ranks") + 1] == ranks
    assert found[found.index("--output") + 1] == AWKWARD


@pytest.mark.parametrize(("scheduler", "submitter"), [("slurm", "sbatch"), ("pbs", "qsub")])
def test_generated_jobs_keep_the_user_s_text_as_text(site, scheduler, submitter):
    folder, option = site / AWKWARD, f"-x\n#SBATCH --wrong {AWKWARD}"
    launcher = f"fake-parswe {json.dumps(AWKWARD, ensure_ascii=False)}"
    words = ("--ranks", "2,8", "--batch", scheduler, "--launcher", launcher, "--output", folder)
    command("scale", *words, options=[option])
    assert job(site, folder / "submit.sh", "--account=a b").returncode == 0
    jobs = [f"ranks-{ranks}.{scheduler}" for ranks in (2, 8)]
    assert calls(site, submitter) == ["--account=a b", jobs[0], "--account=a b", jobs[1]]
    assert job(site, folder / jobs[1]).returncode == 0
    found = calls(site, "fake-parswe")
    assert found[:3] == [AWKWARD, "-n", "8"]
    assert str(folder / "ranks-8.toml") in found
    assert found[-2:] == option.split("\n")

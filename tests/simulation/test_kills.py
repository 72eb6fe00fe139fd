"""After SIGKILL at any moment, --resume ends with the results of an unbroken run."""

from tests.simulation import victim
from tests.simulation.runs import assert_same_results
from tests.support import read_summary, run_python


def assert_all_finished(top, seeds):
    for seed in seeds:
        assert read_summary(top / str(seed))["status"] == "finished"
        assert_same_results(top / str(seed), top / "whole")


def test_one_process_killed_at_27_moments(tmp_path):
    seeds = range(27)
    launch = run_python(victim.__file__, "fork", tmp_path, *seeds, env={"OMP_NUM_THREADS": "1"})
    assert launch.returncode == 0, launch.stderr
    assert_all_finished(tmp_path, seeds)


def test_either_of_two_ranks_or_both_killed_at_3_moments(tmp_path):
    seeds = {27: "root", 28: "other", 30: "all"}
    for seed, who in seeds.items():
        launch = run_python(victim.__file__, who, tmp_path, seed, ranks=2)
        assert launch.returncode != 0
        assert "not killed" not in launch.stderr and "Traceback" not in launch.stderr
    launch = run_python(victim.__file__, "resume", tmp_path, *seeds, ranks=2)
    assert launch.returncode == 0, launch.stderr
    assert_all_finished(tmp_path, seeds)

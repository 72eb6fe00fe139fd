"""What is made of a scheduler's variables and answers; tests/slurm has a real SLURM."""

import os

import pytest

from parswe.parallel import srun
from parswe.parallel.launcher import use_one_thread_a_rank

PBS = {"PBS_JOBID": "7.head", "NCPUS": "8", "OMP_NUM_THREADS": "8"}


@pytest.mark.parametrize(
    ("variables", "threads"),
    [
        ({}, ("1", "1")),
        (PBS, ("1", "1")),
        (PBS | {"OMP_NUM_THREADS": "2"}, ("2", None)),
        (PBS | {"OPENBLAS_NUM_THREADS": "8"}, ("1", "8")),
        ({"NCPUS": "8", "OMP_NUM_THREADS": "8"}, ("8", None)),
    ],
)
def test_only_the_user_s_own_number_of_threads_is_kept(monkeypatch, variables, threads):
    monkeypatch.setattr(os, "environ", dict(variables))
    use_one_thread_a_rank()
    assert (os.environ["OMP_NUM_THREADS"], os.environ.get("OPENBLAS_NUM_THREADS")) == threads


@pytest.mark.parametrize(
    ("library", "component", "default", "inherited", "offered", "chosen"),
    [
        ("Open MPI 4.1.4", "ext3x", "none", "", "pmix pmi2", "pmix"),
        ("Open MPI 4.1.4", "ext3x", "(null)", "", "pmix pmi2", "pmix"),
        ("Open MPI 4.1.4", "ext3x", "pmi2", "", "pmix pmi2", "pmix"),
        ("Open MPI 4.1.4", "ext3x", "none", "", "pmi2", ""),
        ("Open MPI 4.1.4", "ext3x", "none", "pmix_v3", "pmix pmi2", ""),
        ("Open MPI 4.1.4", "ext3x", "pmix_v4", "none", "pmix pmi2", "pmix_v4"),
        ("Open MPI 4.1.4", "s1", "none", "", "pmix pmi2", ""),
        ("Open MPI 4.1.4", "s2", "none", "", "pmi2", "pmi2"),
        ("Open MPI 5.0.7", "s1", "none", "", "pmix pmi2", "pmix"),
        ("MPICH 4.2.1", "", "none", "", "pmix pmi2", "pmi2"),
        ("MPICH 4.2.1", "", "cray_shasta", "", "pmix pmi2", ""),
    ],
)
def test_srun_gets_a_plugin_only_where_it_needs_one(
    monkeypatch, library, component, default, inherited, offered, chosen
):
    answers = {
        "scontrol": f"MinJobAge = 300 sec\nMpiDefault              = {default}\n",
        "ompi_info": f"ompi:version:full:4.1.4\nmca:pmix:{component}:version:mca:2.1.0\n",
        "srun": offered,
    }
    monkeypatch.setattr(srun, "_output", lambda program, *_: answers.get(program, library))
    monkeypatch.setenv("SLURM_MPI_TYPE", inherited)
    assert srun.choose_plugin() == chosen

"""The set-up scripts' decisions, in a copy of docker/ with stand-ins for the system's commands."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy
import pytest

DOCKER = Path(__file__).parent.parent / "docker"


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "my checkout"
    shutil.copytree(DOCKER, folder / "docker")
    (folder / ".venv").mkdir()
    (folder / "pyproject.toml").write_text("first")
    return folder


def load_builder(checkout):
    """environment.py, noting in ``steps`` what it would have venv and pip do."""
    spec = importlib.util.spec_from_file_location("environment", checkout / "docker/environment.py")
    builder = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(builder)

    def create(packages):
        builder.steps.append("create")
        builder.PYTHON.parent.mkdir(exist_ok=True)
        builder.PYTHON.touch()

    def install(extras, requirements):
        builder.steps.append(extras)
        builder.PYTHON.with_name("parswe").touch()

    builder.steps, builder.create, builder.install = [], create, install
    builder.parallel_packages = dict
    return builder


def set_up(checkout, *extras):
    builder = load_builder(checkout)
    builder.main(list(extras))
    return builder.steps


def launch(checkout, *command):
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "MPIEXEC"))}
    command = ["bash", checkout / "docker/launch.sh", "2", *command]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
    return done.stdout.splitlines()[1:]


def test_set_up_does_only_what_has_changed(checkout):
    assert set_up(checkout) == ["create", []]
    assert set_up(checkout) == []
    assert set_up(checkout, "dev") == [["dev"]]
    assert set_up(checkout) == []
    (checkout / "pyproject.toml").write_text("second")
    assert set_up(checkout) == [["dev"]]
    assert set_up(checkout.rename(checkout.with_name("moved"))) == ["create", ["dev"]]


def test_a_failed_set_up_is_not_trusted(checkout):
    set_up(checkout)
    builder = load_builder(checkout)
    builder.install = lambda *_: sys.exit("pip failed")
    with pytest.raises(SystemExit):
        builder.main(["dev"])
    assert set_up(checkout) == ["create", []]


@pytest.mark.parametrize(
    ("version", "names", "expected"),
    [
        ("1.24.2", ["petsc4py", "mpi4py"], ["numpy<2"]),
        ("2.2.4", ["petsc4py", "mpi4py"], []),
        ("2.2.4", ["petsc4py"], ["mpi4py"]),
        ("1.24.2", [], []),
    ],
)
def test_requirements_follow_petsc4py(checkout, monkeypatch, version, names, expected):
    monkeypatch.setattr(numpy, "__version__", version)
    assert load_builder(checkout).companions({name: Path(name) for name in names}) == expected


def test_launch_without_petsc_runs_the_command_alone(checkout):
    assert launch(checkout, "echo", "two $words") == ["two $words"]


def test_launch_uses_the_recorded_mpiexec_and_allows_root_only_as_root(checkout):
    mpiexec = checkout / "mpiexec"
    mpiexec.write_text('#!/bin/sh\nprintf "%s\\n" "root=$OMPI_ALLOW_RUN_AS_ROOT" "$@"\n')
    mpiexec.chmod(0o755)
    (checkout / ".venv/launcher").write_text(f"{mpiexec}\n")
    root = "root=1" if os.geteuid() == 0 else "root="
    assert launch(checkout, "parswe", "two $words") == [root, "-n", "2", "parswe", "two $words"]

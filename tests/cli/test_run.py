"""parswe run, as a user meets it."""

import os
import pty
import re
import tomllib
from contextlib import suppress

import numpy as np
import pytest
from typer.main import get_command

import parswe
from parswe.cli.main import app
from tests.support import (
    PARSWE,
    ROOT,
    assignments,
    command,
    finish,
    read_diagnostics,
    read_history,
    read_summary,
    run_parswe,
    run_python,
    start,
)

SMALL = assignments(mesh__level=2, time__duration="5h", output__every="2h")


def test_williamson2_meets_its_known_figures_on_two_ranks(tmp_path):
    keys = assignments(scheme__kinetic_energy="edge")
    launch = run_parswe("run", ROOT / "runs/williamson2.toml", *keys, ranks=2, cwd=tmp_path)
    assert launch.returncode == 0, launch.stderr
    summary = read_summary(tmp_path / "output/williamson2")
    facts = [summary[key] for key in ("status", "engine", "ranks", "cells", "steps", "dt")]
    assert facts == ["finished", "petsc", 2, 2562, 300, 1440]
    assert summary["errors"]["thickness"]["l2"] < 4.4e-4
    assert abs(summary["drift"]["energy"]) < 1e-7
    assert abs(summary["drift"]["enstrophy"]) < 1e-10
    assert "\x1b" not in launch.stdout
    for name, drift in summary["drift"].items():
        assert (
            len(re.findall(rf"^ *{name} +{re.escape(f'{drift:+.2e}')}", launch.stdout, re.M)) == 1
        )


def test_the_output_lands_on_its_times_and_its_run_file_repeats_it(tmp_path):
    command("run", *SMALL, "--output", tmp_path / "first")
    command("run", tmp_path / "first/run.toml", "--output", tmp_path / "second")
    first, second = (read_history(tmp_path / name) for name in ("first", "second"))
    assert first["time"].tolist() == [0, 7200, 14400, 18000]
    for name in first:
        np.testing.assert_array_equal(first[name], second[name])
    diagnostics = read_diagnostics(tmp_path / "first")
    np.testing.assert_allclose(diagnostics["mass"], first["thickness"] @ first["areaCell"])
    assert 0.3 < diagnostics["courant"].max() < 1


def test_a_run_starts_from_another_s_history(tmp_path):
    command("run", *SMALL, "--output", tmp_path / "first")
    history = tmp_path / "first/history.nc"
    keys = assignments(mesh__file=history, case__file=history, time__duration=60)
    command("run", *keys, "--output", tmp_path / "second")
    first, second = (read_history(tmp_path / name) for name in ("first", "second"))
    for name in ("thickness", "vorticity", "divergence"):
        np.testing.assert_array_equal(second[name][0], first[name][-1])


def test_a_terminal_gets_a_bar_and_the_serial_engine_says_so(tmp_path):
    ours, theirs = pty.openpty()
    variables = {"PARSWE_ENGINE": "serial", "TERM": "xterm"}
    process = start([PARSWE, "run", *SMALL], cwd=tmp_path, env=variables, stdout=theirs)
    os.close(theirs)
    shown = b""
    with os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while block := terminal.read(4096):
            shown += block
    assert finish(process).returncode == 0
    assert "━" in shown.decode() and "5 h of 5 h" in shown.decode()
    assert shown.count(b"serial engine") == 1


def test_petsc_shows_its_solver_and_our_stages(tmp_path):
    launch = run_parswe("run", *SMALL, "--", "-ksp_view", "-log_view", ranks=2, cwd=tmp_path)
    assert launch.returncode == 0, launch.stderr
    for words in ("type: cg", "type: fieldsplit", "fieldsplit_psi_", "fieldsplit_chi_", "V-cycle"):
        assert words in launch.stdout
    for stage in ("set-up", "coefficients", "solve", "bracket", "output"):
        assert re.search(f"Event Stage .*: {stage}", launch.stdout)


def test_petsc_options_override_ours(tmp_path):
    options = ("-ksp_type", "gmres", "-fieldsplit_psi_pc_type", "gamg", "-ksp_view")
    launch = run_parswe("run", *SMALL, "--", *options, ranks=1, cwd=tmp_path)
    assert launch.returncode == 0, launch.stderr
    assert "type: gmres" in launch.stdout and "type: gamg" in launch.stdout


def test_an_iteration_on_one_block_finds_the_entries_that_our_multigrid_does_without(tmp_path):
    drifts = []
    for name, options in {"ours": (), "inner": ("-fieldsplit_chi_ksp_type", "cg")}.items():
        launch = run_parswe("run", *SMALL, "--output", name, "--", *options, ranks=1, cwd=tmp_path)
        assert launch.returncode == 0, launch.stderr
        drifts.append(read_summary(tmp_path / name)["drift"]["energy"])
    assert drifts[1] == pytest.approx(drifts[0], rel=0.2)


def test_a_dry_run_prints_a_run_file_and_the_size_that_the_run_then_has(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = ("run", "williamson5", *assignments(mesh__level=4, time__duration="3h"))
    plan = command(*words, "--dry-run")
    assert not list(tmp_path.iterdir())
    assert parswe.configure(**tomllib.loads(plan)).mesh.level == 4
    command(*words)
    folder = tmp_path / "output/williamson5"
    assert f"steps of {read_summary(folder)['dt']:g} s" in plan
    megabytes = float(re.search(r"History: 2 records, about (.*) MB", plan)[1])
    assert (folder / "history.nc").stat().st_size == pytest.approx(1e6 * megabytes, rel=0.2)


def commands(group, path=()):
    for name, each in group.commands.items():
        yield from commands(each, (*path, name)) if hasattr(each, "commands") else [(*path, name)]


@pytest.mark.parametrize("words", list(commands(get_command(app))), ids=" ".join)
def test_each_command_s_help_has_examples(words):
    assert f"parswe {' '.join(words)}" in command(*words, "--help").partition("Examples:")[2]


def test_importing_parswe_and_its_command_loads_no_heavy_library():
    script = (
        "import sys, parswe, parswe.cli.main\n"
        "print(*{'numpy', 'numba', 'pydantic', 'matplotlib'} & sys.modules.keys(), end='|')\n"
        "[getattr(parswe, name) for name in parswe.__all__]\n"
        "print(*{'mpi4py', 'petsc4py'} & sys.modules.keys(), end='')\n"
    )
    launch = run_python("-c", script)
    assert launch.stdout == "|", launch.stderr
    assert command("--version") == f"parswe {parswe.__version__}\n"

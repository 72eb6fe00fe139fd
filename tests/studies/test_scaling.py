"""parswe bench and parswe scale. Counts are checked, and times only against each other."""

import csv
import json

import pytest

import parswe
from parswe.studies.scaling.plan import refine
from parswe.support.machine import usable_cores
from tests.support import command, require_petsc, run_parswe

SHORT = ("--set", "mesh.level=3", "--steps", 3, "--warm-up", 1)


def test_a_benchmark_s_figures_agree_with_each_other(tmp_path):
    table = command("bench", *SHORT, "--output", tmp_path / "bench.json")
    found = json.loads((tmp_path / "bench.json").read_text())
    assert (found["cells"], found["steps"], found["messages_per_step"]) == (642, 3, 0)
    assert found["phases"].keys() >= {"coefficients", "solve", "bracket", "halo", "reductions"}
    assert sum(found["phases"].values()) == pytest.approx(found["seconds_per_step"])
    assert found["units_per_day"] == pytest.approx(found["units_per_step"] * 86400 / found["dt"])
    assert f"{found['units_per_step']:.0f}" in table.partition("units a step")[2].split("\n")[0]
    with pytest.raises(parswe.InputError, match="--overwrite"):
        command("bench", *SHORT, "--output", tmp_path / "bench.json")


def test_a_study_launches_its_runs_and_can_be_collected_again(tmp_path):
    require_petsc()
    folder = tmp_path / "my study"
    launch = run_parswe("scale", *SHORT, "--ranks", "1,3", "--output", folder)
    assert launch.returncode == 0, launch.stdout + launch.stderr
    with (folder / "scaling.csv").open() as stream:
        one, three = csv.DictReader(stream)
    assert (one["efficiency"], one["halo_cells"], three["cells"]) == ("1.0", "0", "642")
    ratio = float(one["seconds_per_step"]) / float(three["seconds_per_step"])
    assert float(three["efficiency"]) == pytest.approx(ratio / 3)
    assert 1 <= float(three["load_balance"]) < 1.1
    assert 30 < int(three["halo_cells"]) < 120
    assert float(three["messages_per_step"]) >= 2 * 4 * 3
    assert ("More ranks than cores" in launch.stdout) == (len(usable_cores()) < 3)

    (folder / "scaling.png").unlink()
    assert command("scale", "--collect", "--output", folder) in launch.stdout
    assert (folder / "scaling.png").exists()
    (folder / "ranks-3.json").unlink()
    with pytest.raises(parswe.RunError, match="no result for 3 rank"):
        command("scale", "--collect", "--output", folder)


@pytest.mark.parametrize("mesh", [{"level": 3}, {"kind": "rectangle"}, {"kind": "disk"}], ids=str)
def test_a_weak_study_grows_the_mesh_with_the_ranks(mesh):
    mesh = mesh | ({"spacing": 2e4} if mesh.get("kind") == "disk" else {})
    config = parswe.configure("gravity-wave", mesh=mesh)
    growth = refine(config, 16).mesh.estimate_cells() / config.mesh.estimate_cells()
    assert growth == pytest.approx(16, rel=0.1)


def test_a_weak_study_starts_from_the_mesh_given():
    config = parswe.configure("gravity-wave", mesh={"kind": "rectangle", "cells_x": 7})
    assert refine(config, 1).mesh == config.mesh


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--ranks", "1,two"), "--ranks takes numbers"),
        (("--launcher", "no-such-launcher"), "Cannot start no-such-launcher"),
        (("--collect",), "no readable study.json"),
    ],
)
def test_mistakes_are_explained(tmp_path, words, message):
    with pytest.raises(parswe.InputError, match=message):
        command("scale", *words, "--output", tmp_path)

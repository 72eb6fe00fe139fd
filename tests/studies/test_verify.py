import json

import pytest

from parswe.errors import InputError, RunError
from parswe.studies.verification import operators, report
from parswe.studies.verification.catalog import STUDIES, run_study
from tests.support import command


@pytest.mark.parametrize("name", STUDIES)
def test_a_coarse_version_of_each_study_passes(engine, name, tmp_path):
    outcome = run_study(name, engine, "coarse")
    assert len(outcome.checks) >= 2
    assert not outcome.misses
    report.save(outcome, tmp_path, name, {})
    assert json.loads((tmp_path / f"{name}.json").read_text())["passed"]
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_miss_fails_the_command_and_results_are_not_replaced(tmp_path, monkeypatch):
    monkeypatch.setitem(operators._LEVELS, "default", (2, 3))
    monkeypatch.setitem(operators._ON_THE_SPHERE, "gradient", (3, 2))
    with pytest.raises(RunError, match=r"gradient, sphere: l2 order is .* at least 2\.85"):
        command("verify", "Operators", "--output", tmp_path)
    assert not json.loads((tmp_path / "operators.json").read_text())["passed"]
    with pytest.raises(InputError, match="--overwrite"):
        command("verify", "operators", "--output", tmp_path)


def test_an_unknown_study_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean dispersion"):
        command("verify", "dispresion")


@pytest.mark.parametrize("blocked", ["operators.json", "operators.png"])
def test_a_failed_write_does_not_advise_resuming(tmp_path, monkeypatch, blocked):
    monkeypatch.setitem(operators._LEVELS, "default", (1, 2))
    (tmp_path / blocked).mkdir()
    with pytest.raises(RunError, match=rf"Cannot write .*{blocked}.*then repeat the command\.$"):
        command("verify", "operators", "--output", tmp_path, "--overwrite")

"""A script written against a release finds every public name where and as it was."""

import json
from importlib import import_module
from pathlib import Path

import pytest

import parswe
from tests import public_names
from tests.support import run_python

RELEASED = json.loads(Path(__file__).with_name("public_names-0.1.0.json").read_text())


@pytest.fixture(scope="module")
def present(tmp_path_factory):
    return public_names.describe(tmp_path_factory.mktemp("run"))


@pytest.mark.parametrize("name", RELEASED)
def test_a_name_imports_from_its_old_module_with_its_members(present, name):
    assert getattr(import_module(RELEASED[name]["module"]), name) is getattr(parswe, name)
    for member, arguments in RELEASED[name]["members"].items():
        old, new = arguments.split(), present[name]["members"][member].split()
        assert new[: len(old)] == old, member


def test_the_old_modules_import_in_a_new_process_and_no_others_do():
    lines = [f"from {each['module']} import {name}" for name, each in RELEASED.items()]
    lines += ["import parswe.version, parswe.running.stops", "print(parswe.version.__version__)"]
    launch = run_python("-c", "\n".join([*lines, "import parswe.running.other"]))
    assert launch.stdout.strip() == parswe.__version__, launch.stderr
    assert "No module named 'parswe.running.other'" in launch.stderr

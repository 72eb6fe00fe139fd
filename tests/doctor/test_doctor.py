import re

from tests.support import require_petsc, run_parswe


def test_a_sound_machine_is_described():
    require_petsc()
    launch = run_parswe("doctor")
    assert launch.returncode == 0, launch.stdout
    for line in (r"ok +MPI", r"ok +PETSc +3\.", "hypre", r"ok +HDF5", r"engine +petsc", "2 ranks"):
        assert re.search(line, launch.stdout)


def test_a_broken_library_and_a_foreign_launcher_get_their_fixes(tmp_path):
    require_petsc()
    (tmp_path / "pymetis.py").write_text("import os\nos.abort()\n")
    launcher = tmp_path / "launcher"
    launcher.write_text('#!/bin/sh\nshift 2\nexec "$@"\n')
    launcher.chmod(0o755)
    launch = run_parswe("doctor", "--launcher", launcher, env={"PYTHONPATH": str(tmp_path)})
    assert launch.returncode == 1
    assert re.search(
        r"FAULT +pymetis.*crashed.*\n +Fix: .*--force-reinstall pymetis", launch.stdout
    )
    assert re.search(r"FAULT +launcher.*does not match.*\n +Fix: Use the launcher", launch.stdout)
    assert launch.stdout.endswith("2 faults found.\n")

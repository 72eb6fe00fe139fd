"""Checkpoints, and what --resume makes of them."""

import shutil
from pathlib import Path

import h5py
import pytest

import parswe
from parswe.output import staging
from parswe.output.checkpoint import FORMAT_VERSION
from tests.simulation import halves
from tests.simulation.runs import DT, assert_same_results, island, run_to_step
from tests.support import command, difference, read_history, read_summary, run_python

STORED = Path(__file__).parent / "checkpoints"


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    run_to_step(None, island(), folder)
    return folder


@pytest.fixture
def stopped(tmp_path):
    """Stopped at step 12, with the checkpoint before that from step 8."""
    folder = tmp_path / "run"
    assert run_to_step(12, island(output={"checkpoint_every": 4 * DT}), folder)["steps"] == 12
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("variant", halves.VARIANTS)
def test_stopping_at_any_step_changes_no_bit(each_engine, variant, tmp_path):
    config = island(**halves.VARIANTS[variant])
    run_to_step(None, config, tmp_path / "whole", engine=each_engine)
    for step, status in ((1, "stopped"), (10, "stopped"), (13, "stopped"), (None, "finished")):
        assert run_to_step(step, config, tmp_path / "cut", engine=each_engine)["status"] == status
    assert_same_results(tmp_path / "cut", tmp_path / "whole")


def test_an_automatic_step_resumes_bit_for_bit_into_a_large_history(tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "COPY_BYTES", 0)
    config = island(time={"dt": "auto", "duration": "3h"}, output={"every": "1h"})
    steps = run_to_step(None, config, tmp_path / "whole")["steps"]
    for step in steps // 2, None:
        run_to_step(step, config, tmp_path / "cut")
    assert_same_results(tmp_path / "cut", tmp_path / "whole")


def test_two_ranks_resume_bit_for_bit_and_hand_over_to_one_and_to_three(tmp_path):
    for task, ranks in (("start", 2), ("resume", 3)):
        launch = run_python(halves.__file__, task, tmp_path, ranks=ranks)
        assert launch.returncode == 0, launch.stderr
    assert read_summary(tmp_path / "factored" / "whole")["preconditioner"] == "cholesky"
    assert parswe.Results(tmp_path / "harmonics" / "on 3").harmonics["M8_amplitude"].all()
    for variant in halves.VARIANTS:
        folder = tmp_path / variant
        assert read_summary(folder / "half")["steps"] == 10
        assert_same_results(folder / "on 2", folder / "whole")
        run_to_step(None, halves.settings(variant), folder / "half")
        for other in ("half", "on 3"):
            assert_same_results(folder / other, folder / "whole", tolerance=1e-7)


def test_a_finished_run_is_left_alone_and_can_be_extended(unbroken, tmp_path, capsys):
    short = island(time={"duration": 10 * DT})
    run_to_step(None, short, tmp_path)
    before = contents(tmp_path)
    assert run_to_step(None, short, tmp_path, quiet=False)["status"] == "finished"
    assert "nothing to do" in capsys.readouterr().out
    assert contents(tmp_path) == before
    run_to_step(None, island(), tmp_path)
    assert_same_results(tmp_path, unbroken)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"planet": {"gravity": 9.0}}, "planet.gravity was 9.80616, and is now 9.0"),
        ({"mesh": {"spacing": 7e4}}, "mesh.spacing"),
        ({"scheme": {"bracket": "energy"}}, "scheme.bracket"),
        ({"forcing": {"linear_drag": {"rate": 1e-6}}}, "forcing.linear_drag"),
        ({"tracers": {"salt": 1.0}}, "tracers.salt"),
        ({"case": {"seed": 1}}, "case.seed"),
    ],
)
def test_a_changed_mesh_or_physics_is_refused_by_its_key(stopped, changes, words):
    before = contents(stopped)
    with pytest.raises(parswe.InputError, match=words):
        run_to_step(None, island(**changes), stopped)
    assert contents(stopped) == before


def test_a_mesh_file_may_move_but_not_change(tmp_path):
    def resume(name, step):
        config = parswe.configure("gravity-wave", mesh={"file": tmp_path / name})
        return run_to_step(step, config, tmp_path / "run")

    command("mesh", "make", "disk", tmp_path / "a.nc", "--set", "spacing=1e5")
    resume("a.nc", 1)
    (tmp_path / "a.nc").rename(tmp_path / "b.nc")
    assert resume("b.nc", 2)["steps"] == 2
    command("mesh", "make", "disk", tmp_path / "b.nc", "--set", "spacing=9e4", "--overwrite")
    with pytest.raises(parswe.InputError, match=r"mesh\.file"):
        resume("b.nc", 3)


def test_a_newer_format_is_refused_with_both_versions(stopped):
    with h5py.File(stopped / "checkpoint.h5", "a") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    both = f"format version {FORMAT_VERSION + 1}.*up to version {FORMAT_VERSION}"
    with pytest.raises(parswe.InputError, match=both):
        run_to_step(None, island(), stopped)


def flip_a_bit(path, where):
    data = bytearray(path.read_bytes())
    data[int(where * (len(data) - 1))] ^= 4
    path.write_bytes(data)


@pytest.mark.parametrize("damage", ["emptied", "truncated", 0, 0.001, 0.3, 0.7, 1])
def test_after_a_damaged_checkpoint_the_one_before_is_used(stopped, unbroken, damage, capsys):
    path = stopped / "checkpoint.h5"
    if isinstance(damage, str):
        path.write_bytes(path.read_bytes()[: 9000 * (damage == "truncated")])
    else:
        flip_a_bit(path, damage)
    run_to_step(None, island(), stopped, quiet=False)
    said = capsys.readouterr().out
    assert "checksum does not match. Using checkpoint.previous.h5" in said
    assert "step 8" in said
    assert_same_results(stopped, unbroken)


def test_with_no_sound_checkpoint_nothing_is_touched(stopped):
    for path in stopped.glob("checkpoint*.h5"):
        flip_a_bit(path, 0.5)
    before = contents(stopped)
    with pytest.raises(parswe.InputError, match=r"damaged.*no checkpoint before it"):
        run_to_step(None, island(), stopped)
    assert contents(stopped) == before


@pytest.mark.parametrize("name", ["history.nc", "checkpoint.h5"])
def test_a_full_disk_is_named_and_the_run_resumes_once_there_is_room(tmp_path, unbroken, name):
    def fill_disk(model):
        if model.steps == 11:
            (tmp_path / f".{name}.part").symlink_to("/dev/full")

    config = island(output={"checkpoint_every": 4 * DT})
    with pytest.raises(parswe.RunError, match=f"{name}: No space left on device"):
        parswe.run(config, tmp_path, callbacks=[fill_disk], quiet=True)
    assert read_history(tmp_path)["time"].tolist() == [0, 5 * DT, 10 * DT]
    run_to_step(None, config, tmp_path)
    assert_same_results(tmp_path, unbroken)


@pytest.mark.parametrize("stepper", halves.STEPPERS)
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_checkpoint_of_each_format_resumes(version, stepper, tmp_path):
    """Each was written at step 3 of its folder's run file, and is never written again."""
    stored = STORED / f"format-{version}"
    config = parswe.configure(stored / "run.toml", time={"stepper": stepper})
    (tmp_path / "old").mkdir()
    shutil.copy(stored / f"{stepper}.h5", tmp_path / "old" / "checkpoint.h5")
    for folder in ("old", "new"):
        run_to_step(None, config, tmp_path / folder)
    old, new = (read_history(tmp_path / folder) for folder in ("old", "new"))
    assert old["time"].tolist() == new["time"][1:].tolist()
    for name in ("thickness", "vorticity", "divergence", "streamfunction", "dye", "u_mean"):
        assert difference(old[name], new[name][1:]) < 1e-8, name

"""Cotidal charts."""

import numpy as np
import pytest

from parswe.analysis.plots import maps
from parswe.analysis.plots.cotidal import phase_interval
from parswe.analysis.plots.lines import cophase_line
from parswe.errors import InputError
from tests.analysis.known_tides import amphidrome, run_with
from tests.analysis.small_runs import small_run
from tests.domains import domain_mesh
from tests.support import command


@pytest.mark.parametrize("lag", [0, 30, 180, 330])
def test_a_line_runs_from_the_amphidrome_along_its_own_lag_alone(lag):
    mesh = domain_mesh("box")
    ends = cophase_line(mesh, amphidrome(*mesh.points.T[:2]), lag).reshape(-1, 3)
    turned = amphidrome(*ends.T[:2]) * np.exp(1j * np.radians(lag))
    assert np.abs(turned.imag).max() < 1e-6
    assert abs(turned.real.min()) < 1e-6 and turned.real.max() > 0.4


def test_a_wave_round_the_sphere_has_one_meridian_for_each_lag():
    mesh = domain_mesh("sphere")
    x, y, _ = cophase_line(mesh, mesh.points @ [1, -1j, 0], 0).reshape(-1, 3).T
    assert len(x) and x.min() >= 0 and np.abs(y).max() < 1


def test_round_off_draws_no_line():
    mesh = domain_mesh("box")
    noise = 1e-15j * np.random.default_rng(0).normal(size=mesh.cell_count)
    assert not len(cophase_line(mesh, 1 + noise, 0)) and not len(cophase_line(mesh, 0 * noise, 0))


def test_a_bay_gets_closer_lines_even_across_the_wrap():
    assert phase_interval(np.exp(1j * np.radians(np.linspace(-12, 12)))) == 5
    assert phase_interval(np.exp(1j * np.radians(np.linspace(0, 300)))) == 30


def test_the_command_charts_what_is_asked(tmp_path, monkeypatch):
    monkeypatch.setattr(maps, "_DPI", 30)
    mesh = domain_mesh("sphere")
    run_with(tmp_path, mesh, M2=mesh.points @ [1e-6, -1e-6j, 0], K1=np.zeros(mesh.cell_count))
    assert command("plot", tmp_path, "--kind", "cotidal").endswith("-M2.png, cotidal-K1.png\n")
    said = command("plot", tmp_path, "--field", "m2_phase", "--view", "north", "--range", 0, 1)
    assert said.endswith(": cotidal-M2-north.png\n")
    with pytest.raises(InputError, match="has no S2"):
        command("plot", tmp_path, "--field", "S2")
    with pytest.raises(InputError, match=r"has no harmonics\.nc"):
        command("plot", small_run("box"), "--kind", "cotidal")

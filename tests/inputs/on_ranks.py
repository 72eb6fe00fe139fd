"""The main paths of dated and resumed runs, which every rank must follow to the same end."""

import sys
from pathlib import Path

from parswe.solvers.start import start_engine
from tests.inputs import decomposed
from tests.inputs import test_identity as identity
from tests.inputs import test_stops as stops
from tests.mesh.files import refused

if __name__ == "__main__":
    engine, folder = start_engine(), Path(sys.argv[1])
    on_root = engine.team.on_root
    changed = on_root(identity.write_inputs, folder / "b", "", 3, "tracers.dye")
    with refused("tracers.dye", "other contents"):
        identity.run_for(engine, 2, changed, folder / "out")
    identity.run_for(engine, 2, on_root(identity.write_inputs, folder / "c"), folder / "out")
    identity.assert_ocean_bottom(engine, {"file": folder / "parts.nc"})
    assert max(identity.flow_errors(engine, folder / "isle", "torus with an island")) < 1e-4
    stops.test_a_bad_record_in_mid_run_leaves_a_checkpoint(engine, folder)
    stops.test_a_draining_layer_stops_and_can_go_on(engine, folder / "drained", "rk4")
    decomposed.check(engine, folder)
    engine.close()

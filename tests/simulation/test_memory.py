from tests.simulation import growth
from tests.support import run_python


def test_memory_is_flat_over_5000_steps_and_over_50_models(tmp_path):
    launch = run_python(growth.__file__, tmp_path)
    assert launch.returncode == 0, launch.stderr
    over_steps, over_models = map(int, launch.stdout.split())
    # One field a step would come to 6 MB, and the models to more than 30 MB.
    assert over_steps < 2e6
    assert over_models < 3e6

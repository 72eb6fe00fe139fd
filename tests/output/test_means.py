import numpy as np

import parswe


def test_the_mean_of_a_fixed_field_is_that_field(engine, tmp_path):
    tables = {"mesh": {"level": 2}, "time": {"duration": "1h"}, "output": {"means": ["coriolis"]}}
    parswe.run(parswe.configure("williamson2", **tables), tmp_path, engine=engine, quiet=True)
    results = parswe.Results(tmp_path)
    for time in results.times:
        np.testing.assert_allclose(results.field("coriolis_mean", time), results.field("coriolis"))

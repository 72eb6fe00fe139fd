"""The energy budget between two records, as mean rates in terawatts."""

from collections.abc import Mapping

import numpy as np

from parswe.support.arrays import Floats


def mean_power(
    diagnostics: Mapping[str, Floats], start: float, end: float, density: float
) -> dict[str, float]:
    """Each term's, then what is "stored" and "unexplained", and the times "from" and "until".

    Those are of the records nearest to a start and an end. It is empty if there is no budget.
    """
    times = diagnostics.get("time", np.zeros(0))
    names = [name for name in diagnostics if name.startswith("work_")]
    if len(times) < 2 or not names:
        return {}
    last = 1 + np.abs(times[1:] - end).argmin()
    first = np.abs(times[:last] - start).argmin()

    def rate(energy: Floats) -> float:
        return float(
            1e-12 * density * (energy[last] - energy[first]) / (times[last] - times[first])
        )

    terms = {name.removeprefix("work_"): rate(diagnostics[name]) for name in names}
    stored = rate(diagnostics["energy"])
    rest = {"stored": stored, "unexplained": stored - sum(terms.values())}
    return terms | rest | {"from": float(times[first]), "until": float(times[last])}

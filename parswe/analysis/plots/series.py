"""What a run's tables say, as curves against time in seconds; and its spectra."""

import numpy as np

from parswe.analysis.plots.charts import Curve
from parswe.analysis.plots.labels import typeset_units
from parswe.analysis.results import Results
from parswe.analysis.spectra import measure_spectra
from parswe.output.levels import split_column

_INVARIANTS = ("mass", "circulation", "energy", "enstrophy")
_WORK_UNITS = typeset_units("m5 s-2")


def drift_curves(run: Results) -> list[Curve]:
    """Each invariant's change, relative to its size at the start, or its largest if that is 0."""
    table = run.diagnostics
    if not len(table.get("time", ())):
        return []
    sizes = {name: np.abs(table[name]) for name in _INVARIANTS}
    # Circulation sums to 0 on a sphere. This bounds Σ A |f + ζ|, and is close to it.
    sizes["circulation"] = np.sqrt(2 * sizes["mass"] * sizes["enstrophy"])
    curves = []
    for name, size in sizes.items():
        scale = size[0] if size[0] > 1e-12 * size.max() else size.max() or 1.0
        change = (table[name] - table[name][0]) / scale
        curves.append(Curve(name, "", table["time"], change, "relative change"))
    return curves


def error_curves(run: Results) -> list[Curve]:
    table, curves = run.diagnostics, []
    for column, values in table.items():
        field, _, norm = column.removeprefix("error_").rpartition("_")
        if column.startswith("error_") and norm in ("l1", "l2", "max"):
            # The error at the start is round-off or 0, and would flatten the rest.
            later = table["time"] > table["time"][:1] if len(values) > 1 else slice(None)
            panel = field.replace("_", " ")
            curves.append(Curve(panel, norm, table["time"][later], values[later], "relative error"))
    return curves


def budget_curves(run: Results) -> list[Curve]:
    """The energy that each forcing term has added, the energy gained, and the difference."""
    table = run.diagnostics
    work = {name[5:]: values for name, values in table.items() if name.startswith("work_")}
    if not work or not len(time := table["time"]):
        return []
    gain = table["energy"] - table["energy"][0]
    curves = [
        Curve("work since the start", name.replace("_", " "), time, values, _WORK_UNITS)
        for name, values in {**work, "energy gained": gain}.items()
    ]
    rest = gain - sum(values - values[0] for values in work.values())
    return [*curves, Curve("gain less all work", "unexplained", time, rest, _WORK_UNITS)]


def probe_curves(run: Results) -> list[Curve]:
    table = run.probes
    if not table:
        return []
    from parswe.output.fields import FIELDS

    time, curves = table.pop("time"), []
    known = {name: (each.description, each.units) for name, each in (FIELDS | run.stored).items()}
    for column, values in table.items():
        column, layer = split_column(column) if run.layer_count > 1 else (column, None)
        # A column is PROBE_FIELD, and either name may have underscores of its own.
        ends = [name for name in known if column.endswith(f"_{name}")]
        field = max(ends, key=len, default=column.rpartition("_")[2])
        description, units = known.get(field, (field, "1"))
        probe = column.removesuffix(f"_{field}") + f", layer {layer}" * bool(layer)
        curves.append(Curve(description, probe, time, values, typeset_units(units)))
    return curves


def can_have_spectra(run: Results) -> bool:
    return {"vorticity", "divergence"} <= run.stored.keys() and not run.mesh.has_walls


def spectrum_curves(run: Results, time: float) -> list[Curve]:
    spectra = measure_spectra(run.mesh, run.field("vorticity", time), run.field("divergence", time))
    parts = (
        ("kinetic energy", "rotational", spectra.rotational, "m2 s-2"),
        ("kinetic energy", "divergent", spectra.divergent, "m2 s-2"),
        ("enstrophy", "rotational", spectra.enstrophy, "s-2"),
    )
    across = spectra.wavenumber.astype(float)
    return [Curve(panel, part, across, y, typeset_units(units)) for panel, part, y, units in parts]

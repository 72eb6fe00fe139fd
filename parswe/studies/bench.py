"""The cost of a step, by phase and against the machine."""

import os
import socket
import time
from dataclasses import replace
from typing import Any

from parswe.model import Model
from parswe.output.progress import years_a_day
from parswe.simulation.summary import versions
from parswe.studies.yardsticks import bandwidth, unit_seconds
from parswe.support.machine import peak_memory, processor_name, usable_cores

_STAGES = ("coefficients", "solve", "bracket")
# What the fused form reads and writes for each cell, counted array by array: in a stage apart
# from its iterations, and in an iteration.
_BYTES_A_SOLVE, _BYTES_AN_ITERATION = 1450, 1600


def _counters(model: Model) -> dict[str, float]:
    traffic = model.team.traffic
    return {
        **{stage: model.engine.seconds[stage] for stage in _STAGES},
        "halo": traffic.halo_seconds,
        "reductions": traffic.reduction_seconds,
        "message_count": traffic.messages,
        "reduction_count": traffic.reductions,
        "iterations": model.iterations,
        "solves": model.solver.solves,
        "simulated": model.time,
        "clock": time.perf_counter(),
    }


def _is_oversubscribed(model: Model) -> bool:
    """Whether any machine has more ranks than they have cores to run on."""
    ranks = model.team.share((socket.gethostname(), usable_cores()))
    hosts: dict[str, list[set[int]]] = {}
    for host, cores in ranks:
        hosts.setdefault(host, []).append(cores)
    return any(len(each) > len(set().union(*each)) for each in hosts.values())


def _unit(model: Model) -> float:
    """Of a decomposed mesh only the root's part is at hand, and its time is scaled up."""
    mesh = model.subdomain.mesh if model.sharing.is_decomposed else replace(model.sharing.whole())
    return unit_seconds(mesh) * model.cell_count / mesh.cell_count


def measure(model: Model, steps: int, warm_up: int, set_up_seconds: float) -> dict[str, Any]:
    """Time some steps, after others that fill the solver's guesses. All ranks call this."""
    team, cells = model.team, model.subdomain.cells
    for _ in range(warm_up):
        model.step()
    team.sum(0)
    before = _counters(model)
    for _ in range(steps):
        model.step()
    each = {name: (value - before[name]) / steps for name, value in _counters(model).items()}
    peaks = team.share(peak_memory())
    seconds, dt = float(team.max(each["clock"])), each["simulated"]
    phases = {n: float(team.sum(each[n])) / team.size for n in (*_STAGES, "halo", "reductions")}
    unit, most_bytes = team.on_root(_unit, model), bandwidth(team)
    moved = _BYTES_A_SOLVE * each["solves"] + _BYTES_AN_ITERATION * each["iterations"]
    share = moved * model.cell_count / seconds / most_bytes
    is_counted = (
        model.scheme.kernels == "fused"
        and model.config.scheme.kinetic_energy != "quadratic"
        and model.solver.method != "cholesky"
    )
    return {
        "case": model.config.case.name,
        "engine": model.engine.name,
        "kernels": model.scheme.kernels,
        "stepper": model.config.time.stepper,
        "cells": model.cell_count,
        "ranks": team.size,
        "oversubscribed": _is_oversubscribed(model),
        "steps": steps,
        "dt": dt,
        "set_up_seconds": float(team.max(set_up_seconds)),
        "seconds_per_step": seconds,
        "phases": phases | {"other": max(seconds - sum(phases.values()), 0.0)},
        "iterations_per_step": each["iterations"],
        "unit_seconds": unit,
        "units_per_step": seconds / unit,
        "units_per_day": seconds / unit * 86400 / dt,
        "years_per_day": years_a_day(dt, seconds),
        "peak_memory": sum(peaks),
        "largest_rank_memory": max(peaks),
        "bandwidth": most_bytes,
        "bandwidth_share": share if is_counted else None,
        "load_balance": float(team.max(cells.owned_count)) * team.size / model.cell_count,
        "halo_cells": int(team.max(cells.local_count - cells.owned_count)),
        "messages_per_step": float(team.max(each["message_count"])),
        "reductions_per_step": each["reduction_count"],
        "processor": team.broadcast(processor_name()),
        "blas_threads": os.environ.get("OMP_NUM_THREADS"),
        "versions": versions(model),
    }


def describe(result: dict[str, Any]) -> str:
    """A result as a table of phases, and then its other figures."""
    seconds, unit, cells = result["seconds_per_step"], result["unit_seconds"], result["cells"]
    lines = [
        f"{result['case']} on {cells} cells and {result['ranks']} rank(s): {result['steps']} "
        f"{result['stepper']} steps of {result['dt']:.4g} s, {result['engine']} engine",
        "",
        f"{'phase':<14}{'ms a step':>10}{'units':>8}{'share':>7}",
    ]
    for name, part in (result["phases"] | {"total": seconds}).items():
        lines.append(f"{name:<14}{1e3 * part:>10.2f}{part / unit:>8.1f}{part / seconds:>7.0%}")
    share = result["bandwidth_share"]
    figures = {
        "unit": f"{1e9 * unit / cells:.2f} ns a cell, one sparse product with the cell Laplacian",
        "units a step": f"{result['units_per_step']:.0f}",
        "units a day": f"{result['units_per_day']:.0f}",
        "simulated years a day": f"{result['years_per_day']:.3g}",
        "iterations a step": f"{result['iterations_per_step']:.2f}",
        "set-up": f"{result['set_up_seconds']:.1f} s",
        "peak memory": f"{result['peak_memory'] / 1e6:.0f} MB, "
        f"{result['peak_memory'] / cells / 1e3:.2f} kB a cell; "
        f"{result['largest_rank_memory'] / 1e6:.0f} MB on the largest rank",
        "memory bandwidth": f"{result['bandwidth'] / 1e9:.1f} GB/s measured"
        + ("" if share is None else f"; a step uses about {share:.0%} of it"),
    }
    lines += ["", *(f"{name:<23}{text}" for name, text in figures.items())]
    if result["oversubscribed"]:
        lines += ["", "There are more ranks than cores: the counts are valid, the times are not."]
    return "\n".join(lines)

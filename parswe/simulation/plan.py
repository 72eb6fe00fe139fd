"""What a run will do and take, told before it starts."""

import math

from rich import filesize

from parswe.config import MOST_STEPS, Config
from parswe.errors import InputError
from parswe.model import Model
from parswe.output.window import AUTOMATIC_STEPS, shortest_period
from parswe.parallel.memory_limit import expected_memory
from parswe.support.durations import describe_time

# The mesh's variables and the fixed fields in history.nc, and a checkpoint with full guesses.
_MESH_BYTES_A_CELL, _CHECKPOINT_BYTES_A_CELL = 700, 240


def next_multiple(time: float, every: float) -> float:
    """The first multiple of an interval after a time, whatever round-off has done to the time."""
    return (math.floor(time / every + 1e-9) + 1) * every


def next_output(model: Model, after: float) -> float:
    duration = model.config.time.duration
    following = next_multiple(after, model.config.output.every)
    return duration if following > duration * (1 - 1e-12) else following


def resolving_goal(model: Model, goal: float) -> float:
    """A goal, or a time on the way if an automatic step would be too long for the harmonics."""
    config, span = model.config, goal - model.time
    if not config.output.harmonics or config.time.dt != "auto":
        return goal
    longest = shortest_period(config.output.harmonics)[0] / AUTOMATIC_STEPS
    if model.pace.next_step(model.time, goal).dt <= longest:
        return goal
    count = math.ceil(span / longest - 1e-6)
    return goal if count <= 1 else model.time + span / count


def first_step(model: Model) -> float:
    if (goal := next_output(model, model.time)) <= model.time:
        return model.dt
    return model.pace.next_step(model.time, resolving_goal(model, goal)).dt


def refuse_endless(model: Model) -> None:
    dt = first_step(model)
    if (steps := (model.config.time.duration - model.time) / dt) > MOST_STEPS:
        raise InputError(
            f"time.duration = {describe_time(model.config.time.duration)} takes {steps:.2g} steps "
            f"of {dt:.3g} s on this mesh, and the limit is {MOST_STEPS:.0e}. Check the mesh's "
            'units, shorten the run, or try time.stepper = "conserving".'
        )


def announce(model: Model) -> list[str]:
    config, dt = model.config, first_step(model)
    ranks = "1 rank" if model.team.size == 1 else f"{model.team.size} ranks"
    lines = [
        f"{config.case.name} on {model.cell_count} cells and {ranks}, for "
        f"{describe_time(config.time.duration)} in steps of {dt:.6g} s ({config.scheme.bracket} "
        f"bracket, {model.scheme.kernels} kernels, {config.time.stepper})."
    ]
    lines += announce_harmonics(config, model.boundaries.constituents if model.boundaries else ())
    lines += announce_power(config)
    if dt > (longest := model.longest_step()):
        lines.append(f"Warning: a step longer than about {longest:.4g} s is likely to fail.")
    longest = model.forces.shortest_step(config.time.duration)
    if config.time.dt != "auto" and dt > 4.001 * longest:
        lines.append(
            f'Warning: the forcing changes within a step; time.dt = "auto" takes {longest:.4g} s '
            "or less to follow it."
        )
    return lines


def announce_harmonics(config: Config, on_boundaries: tuple[str, ...] = ()) -> list[str]:
    if not (names := config.output.harmonics):
        return []
    window, tide = config.output.window(config.time.duration), config.forcing.tide
    lines = [f"Harmonics: {', '.join(names)} will be fitted to the surface {window}."]
    ramp = max((each.ramp or 0 for each in (tide, *config.boundaries.values()) if each), default=0)
    if window.start < ramp:
        lines.append(
            "Warning: the tide is still on its ramp when that window opens, so the harmonics will "
            f"be wrong. Set output.harmonics_from well after {describe_time(ramp)}."
        )
    forced = dict.fromkeys(config.forcing.constituents + on_boundaries)
    if others := [name for name in forced if name not in names]:
        lines.append(
            "Warning: as much as a fifth of a constituent that is forced and not fitted can leak "
            f"into the others. Add {', '.join(others)} to output.harmonics."
        )
    return lines


def announce_power(config: Config) -> list[str]:
    """The terawatts are taken between records, which may lie far from the window's ends."""
    every, duration = config.output.every, config.time.duration
    window = config.output.window(duration)
    gap = max(min(end % every, -end % every, duration - end) for end in window)
    if not config.forcing.constituents or gap <= (window.end - window.start) / 4:
        return []
    return [
        f"Warning: the records are too far apart to give the tide's mean power {window}, so the "
        "terawatts will cover other times. Set output.every so that records fall at those two."
    ]


def describe_plan(model: Model) -> str:
    """The full run file, followed by comments on the step, the memory and the output."""
    refuse_endless(model)
    config, cells, output = model.config, model.cell_count, model.config.output
    records = 1 + math.ceil(config.time.duration / output.every - 1e-9)
    varying = [name for name, field in model.field_table.items() if not field.is_fixed]
    fields = len([name for name in varying if output.fields is None or name in output.fields])
    record = (fields + len(output.means)) * (8 if output.precision == "float64" else 4)
    history = cells * (_MESH_BYTES_A_CELL + records * record)
    checkpoint = _CHECKPOINT_BYTES_A_CELL + 8 * (2 * len(output.harmonics) + bool(output.harmonics))
    notes = [
        *announce(model),
        f"Steps: about {config.time.duration / first_step(model):.0f}",
        f"Memory: about {filesize.decimal(expected_memory(cells, model.team.size))} over all ranks",
        f"History: {records} records, about {filesize.decimal(history)}",
        f"Checkpoints: two, each about {filesize.decimal(cells * checkpoint)}",
    ]
    return config.to_toml() + "\n" + "\n".join(f"# {note}" for note in notes)

"""A wave with M2's period in a channel. As a script: its run whole, stopped, and resumed."""

import shutil
import sys
from pathlib import Path

import numpy as np

import parswe
from parswe.inputs.constituents import CONSTITUENTS
from tests.simulation.runs import run_to_step

HOUR, DEPTH, AMPLITUDE, GRAVITY = 3600.0, 100.0, 0.01, 10.0
LENGTH = np.sqrt(GRAVITY * DEPTH) * 2 * np.pi / CONSTITUENTS["M2"].frequency


def channel(time=None, **output):
    return parswe.configure(
        case={"name": "kelvin-wave", "amplitude": AMPLITUDE, "depth": DEPTH},
        topography=-0.01,
        planet={"f0": 0, "gravity": GRAVITY},
        mesh={"length_x": LENGTH, "length_y": LENGTH / 6, "cells_x": 24, "lattice": "square"},
        time={"duration": "26h", "dt": 1200} | (time or {}),
        output={"every": "2h", "harmonics": ["M2"], "fields": ["thickness"]} | output,
    )


def exact_tide(x):
    """sin(kx − ωt) is highest a quarter of a turn before it would be for cos(kx − ωt)."""
    return AMPLITUDE * np.exp(-1j * (2 * np.pi * x / LENGTH - np.pi / 2))


if __name__ == "__main__":
    engine, top = parswe.start_engine(), Path(sys.argv[1])
    run_to_step(None, channel(), top / "whole", engine=engine)
    run_to_step(59, channel(), top / "half", engine=engine)
    if engine.team.is_root:
        shutil.copytree(top / "half", top / "resumed")
    run_to_step(None, channel(), top / "resumed", engine=engine)
    engine.close()

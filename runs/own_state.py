"""A wind blows over a seamount in a channel; everything is a function of position."""

import numpy as np

import parswe


def seamount(x, y):
    return 200 * np.exp(-((x - 5e5) ** 2 + (y - 2.5e5) ** 2) / 8e4**2)


config = parswe.configure(
    parswe.InitialState(thickness=lambda x, y: 500 - seamount(x, y), topography=seamount),
    mesh={"kind": "rectangle", "length_y": 5e5, "cells_x": 40, "periodic": "x"},
    forcing={"wind": {"stress_x": lambda x, y: 0.1 * np.sin(np.pi * y / 5e5)}},
    time={"duration": "12h"},
    output={"every": "3h"},
)
parswe.run(config, "output/own_state", overwrite=True)

"""A script: print how much more memory this process holds after many steps, and many models."""

import gc
import os
import sys
from pathlib import Path

import parswe
from parswe.support.machine import release_memory


def resident():
    gc.collect()
    release_memory()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def over_steps(folder):
    time = {"dt": 600, "duration": 5500 * 600, "stepper": "forward-backward"}
    output = {"every": 250 * 600, "checkpoint_every": 500 * 600}
    config, sizes = parswe.configure("williamson5", mesh={"level": 2}, time=time, output=output), []

    def look(model):
        if model.steps in (501, 5500):
            sizes.append(resident())

    parswe.run(config, folder, callbacks=[look], quiet=True)
    return sizes[1] - sizes[0]


def over_models():
    sizes = []
    for count in range(56):
        kernels = ("fused", "matrices")[count % 2]
        model = parswe.Model(parswe.configure(mesh={"level": 3}, scheme={"kernels": kernels}))
        model.step()
        if count % 3:
            model.close()
        del model
        if count in (5, 55):
            sizes.append(resident())
    return sizes[1] - sizes[0]


if __name__ == "__main__":
    print(over_steps(sys.argv[1]), over_models())

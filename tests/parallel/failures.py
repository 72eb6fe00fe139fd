"""A script: failures that one rank meets, which every rank must raise, and then an exception."""

import json
import sys
from pathlib import Path

import numpy as np

import parswe

SMALL = {"mesh": {"level": 2}, "time": {"duration": "1d", "dt": 3600}, "output": {"every": "2h"}}


def at_step_five(rank, act):
    def callback(model):
        if model.steps == 5 and model.team.rank == rank:
            act(model)

    return callback


def spoil(row, value):
    return at_step_five(1, lambda model: model.flow.state.fields.__setitem__((row, 0), value))


def main(folder):
    engine = parswe.start_engine()

    def fill_disk(_):
        (folder / "full" / ".history.nc.part").symlink_to("/dev/full")

    def message(name, callback=lambda model: None, **tables):
        try:
            config = parswe.configure("williamson5", **SMALL | tables)
            parswe.run(config, folder / name, callbacks=[callback], engine=engine, quiet=True)
        except parswe.ParsweError as error:
            return engine.team.share([error.exit_status, str(error)])
        return None

    messages = {
        "nan": message("nan", spoil(1, np.nan)),
        "dry": message("dry", spoil(0, -1e5)),
        "full": message("full", at_step_five(0, fill_disk)),
        "unsolved": message("unsolved", solver={"max_iterations": 1}),
        "no mesh": message("no mesh", mesh={"file": folder / "absent.nc"}),
    }
    if engine.team.is_root:
        (folder / "messages.json").write_text(json.dumps(messages))
    message("exception", at_step_five(1, lambda model: 1 / 0))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

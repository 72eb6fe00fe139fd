"""A script: runs that SIGKILL ends at a moment that a seed chooses, and their resumption.

An even seed strikes within a write to the disk, and an odd one at any call in Python.
"""

import os
import random
import signal
import sys
from pathlib import Path

import parswe
from parswe.output import staging
from tests.simulation.runs import DT, island

CONFIG = island(time={"duration": 8 * DT}, output={"every": 2 * DT, "checkpoint_every": 3 * DT})


class Moments:
    """Counts the moments of one kind, and kills some processes at one of them."""

    def __init__(self, in_writes, fatal=0, victims=()):
        self.count, self._in_writes, self._fatal, self._victims = 0, in_writes, fatal, victims
        self._originals = {name: getattr(os, name) for name in ("pwrite", "fsync", "replace")}

    def _pass(self, *_):
        self.count += 1
        if self.count == self._fatal:
            for victim in self._victims:
                os.kill(victim, signal.SIGKILL)

    def _watched(self, name):
        def call(*arguments):
            # A write is cut off in the middle.
            if name == "pwrite" and self.count + 1 == self._fatal:
                descriptor, data, offset = arguments
                self._originals[name](descriptor, data[: len(data) // 2], offset)
            self._pass()
            return self._originals[name](*arguments)

        return call

    def __enter__(self):
        if self._in_writes:
            vars(os).update({name: self._watched(name) for name in self._originals})
        else:
            sys.settrace(self._pass)
        return self

    def __exit__(self, *_):
        sys.settrace(None)
        vars(os).update(self._originals)


def simulate(engine, folder, moments):
    with parswe.Model(CONFIG, engine) as model, moments:
        parswe.Simulation(model, folder, overwrite=True).run()
    return moments.count


def strike(engine, top, seed, counts, victims):
    # Every other pair of seeds has the history grow in place, as a large one does.
    staging.COPY_BYTES *= seed // 2 % 2
    # Counts vary a little from run to run.
    fatal = random.Random(seed).randint(1, int(0.98 * counts[seed % 2]))
    simulate(engine, top / str(seed), Moments(seed % 2 == 0, fatal, victims))


def main(task, top, seeds):
    engine = parswe.start_engine("serial" if task == "fork" else "petsc")
    team, counts = engine.team, []
    if task != "resume":
        # The first run also loads what the others need, which the second must not count.
        counts = [simulate(engine, top / "whole", Moments(kind)) for kind in (True, False)]
        counts = team.broadcast(counts)
    if task in ("root", "other", "all"):
        root, other = team.share(os.getpid())
        victims = {"root": [root], "other": [other], "all": [other, root]}[task]
        strike(engine, top, seeds[0], counts, victims * team.is_root)
        sys.exit("The run was not killed.")
    for seed in seeds:
        if task == "fork":
            if not (child := os.fork()):
                try:
                    strike(engine, top, seed, counts, [os.getpid()])
                finally:
                    os._exit(1)
            assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL, seed
        parswe.run(CONFIG, top / str(seed), resume=True, engine=engine, quiet=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), [int(seed) for seed in sys.argv[3:]])

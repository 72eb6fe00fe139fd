"""The parswe command, slowed so that a scheduler can catch it running on a machine of any speed.

A file named hold slows one run, which renames it to held once it is stepping. Only if the file
says "walltime" does a run keep to --walltime, so that all others finish or meet SLURM's signal.
"""

import sys
import time
from pathlib import Path

from parswe.cli.main import main
from parswe.parallel.launcher import launch
from parswe.simulation.stops import Stops

HOLD = Path("hold")
agree = Stops.agree


def agree_slowly(self, team, wish=False):
    if launch().rank == 0 and HOLD.exists():
        HOLD.rename("held")
    time.sleep(2)
    return agree(self, team, wish)


if __name__ == "__main__":
    wish = HOLD.read_text() if HOLD.exists() else None
    if "--walltime" in sys.argv and wish != "walltime":
        at = sys.argv.index("--walltime")
        del sys.argv[at : at + 2]
    if wish is not None:
        Stops.agree = agree_slowly
    main()

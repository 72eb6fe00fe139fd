"""An ensemble in one job: `mpiexec -n 4 python ensemble.py` gives each member two ranks."""

from mpi4py import MPI

import parswe

HEIGHTS = (1000, 2000)

world = MPI.COMM_WORLD
groups = min(world.size, len(HEIGHTS))
group = world.Split(world.rank % groups)
for height in HEIGHTS[world.rank % groups :: groups]:
    case = {"name": "williamson5", "mountain_height": height}
    config = parswe.configure(case=case, mesh={"level": 4}, time={"duration": "1d"})
    folder = f"output/ensemble/{height}"
    summary = parswe.run(config, folder, communicator=group, overwrite=True, quiet=True)
    if group.rank == 0:
        speed = parswe.Results(folder).field("speed").max()
        print(f"{height} m on {summary['ranks']} rank(s): up to {speed:.2f} m/s")

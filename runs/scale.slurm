#!/usr/bin/env bash
# A scaling study within one allocation, on 1, 2, 4, ... and all of its ranks; see docs/clusters.md.
#   sbatch [--ntasks=N ...] runs/scale.slurm DIR [OPTIONS OF parswe scale]
# PARSWE names the command.
#SBATCH --job-name=parswe-scale
#SBATCH --ntasks=16
#SBATCH --time=01:00:00
#SBATCH --exclusive

# Load here the modules that parswe was set up with.

set -eu
if (($# < 1)); then
    echo "Usage: sbatch scale.slurm DIR [OPTIONS OF parswe scale]" >&2
    exit 2
fi
if [[ -z ${PARSWE:-} ]]; then
    [[ -x .venv/bin/parswe ]] && PARSWE=.venv/bin/parswe || PARSWE=parswe
fi
ranks=${SLURM_NTASKS:?Submit this script with sbatch}
for ((count = 1; count < SLURM_NTASKS; count *= 2)); do
    ranks+=,$count
done
exec "$PARSWE" scale --ranks "$ranks" --launcher srun --output "$@"

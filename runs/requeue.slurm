#!/usr/bin/env bash
# A run that requeues itself until it has finished; see docs/clusters.md.
#   sbatch [--ntasks=N --time=HH:MM:SS ...] runs/requeue.slurm RUN.toml DIR [--set KEY=VALUE]...
# PARSWE names the command. MARGIN is the seconds of each job kept for starting and stopping.
#SBATCH --job-name=parswe
#SBATCH --ntasks=4
#SBATCH --time=02:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

# Load here the modules that parswe was set up with.

set -u
if (($# < 2)); then
    echo "Usage: sbatch requeue.slurm RUN.toml DIR [OPTIONS OF parswe run]" >&2
    exit 2
fi
folder=$2
if [[ -z ${PARSWE:-} ]]; then
    [[ -x .venv/bin/parswe ]] && PARSWE=.venv/bin/parswe || PARSWE=parswe
fi

# SLURM writes the limit as [DAYS-]HH:MM:SS, or UNLIMITED.
pattern=' TimeLimit=((([0-9]+)-)?([0-9]+):([0-9]+):([0-9]+))'
limit="" walltime=""
if [[ $(scontrol show job "${SLURM_JOB_ID:?Submit this script with sbatch}") =~ $pattern ]]; then
    part=("${BASH_REMATCH[@]}")
    limit=${part[1]}
    seconds=$((((10#0${part[3]} * 24 + 10#${part[4]}) * 60 + 10#${part[5]}) * 60 + 10#${part[6]}))
    walltime=$((seconds - ${MARGIN:-$((seconds < 1200 ? seconds / 4 : 300))}))
fi

summary() {
    sed -n "s/^  \"$1\": \"*\([^\",]*\).*/\1/p" 2>/dev/null <"$folder/summary.json"
}
checkpoint_time() {
    date -r "$folder/checkpoint.h5" +%s.%N 2>/dev/null
}
steps=$(summary steps) checkpoint=$(checkpoint_time)

# The run is in the background, because bash attends to no signal while it waits otherwise.
ended=""
trap 'ended=$SECONDS' TERM
srun "$PARSWE" run "$1" --output "$folder" --resume ${walltime:+--walltime "${walltime}s"} "${@:3}" &
launcher=$!
# USR1 to the batch shell alone (scancel --batch) must reach the ranks.
trap 'kill -USR1 "$launcher" 2>/dev/null' USR1
while wait "$launcher"; status=$?; kill -0 "$launcher" 2>/dev/null; do :; done
((status > 128)) && { wait "$launcher"; status=$?; }

give_up() {
    echo "requeue.slurm: $1 The job is not requeued." >&2
    exit $((status ? status : 1))
}
# The summary decides, because a launcher that got TERM exits 1 however the ranks ended.
if [[ $(summary status) == finished ]] && ((status == 0)); then
    exit 0
elif [[ -n $ended ]] && ((ended < ${walltime:-ended + 1})); then
    give_up "The job was cancelled or pre-empted."
elif [[ $(summary status) == stopped && $(summary steps) != "${steps:-0}" ]]; then
    echo "requeue.slurm: stopped with a checkpoint at step $(summary steps)."
elif [[ $(summary status) == running && $(checkpoint_time) != "$checkpoint" ]]; then
    echo "requeue.slurm: the run was cut short, but has a new checkpoint."
elif ((status == 3)); then
    give_up "The run made no progress; give it a longer --time."
else
    give_up "The run ended with status $status; see above."
fi

# Requeueing sends this job TERM. Some sites forbid it, and then a new job takes over.
trap '' TERM
scontrol requeue "$SLURM_JOB_ID" && exit 0
sbatch --dependency="afterany:$SLURM_JOB_ID" ${limit:+--time="$limit"} \
    ${SLURM_JOB_NAME:+--job-name="$SLURM_JOB_NAME"} \
    ${SLURM_NTASKS:+--ntasks="$SLURM_NTASKS"} \
    ${SLURM_JOB_NUM_NODES:+--nodes="$SLURM_JOB_NUM_NODES"} \
    ${SLURM_JOB_PARTITION:+--partition="$SLURM_JOB_PARTITION"} \
    ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} \
    ${SLURM_JOB_QOS:+--qos="$SLURM_JOB_QOS"} "$0" "$@"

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
folder=$2 job=${SLURM_JOB_ID:?Submit this script with sbatch}
# One task of an array has the array's own number, which would stand for all of its tasks.
[[ ${SLURM_ARRAY_JOB_ID:-} != "$job" ]] || job+=_$SLURM_ARRAY_TASK_ID
if [[ -z ${PARSWE:-} ]]; then
    [[ -x .venv/bin/parswe ]] && PARSWE=.venv/bin/parswe || PARSWE=parswe
fi
plugin=$("$PARSWE" doctor --mpi-type)
[[ -z $plugin ]] || export SLURM_MPI_TYPE=$plugin
# A job submitted from an interactive shell inherits that shell's cores, which srun would refuse.
[[ -z ${SLURM_STEP_ID:-} ]] || unset "${!SLURM_CPU_BIND@}"

# The first line is left out, because the job's name there may be any text.
describe_job() {
    description=$(scontrol show job "$job") && description=$'\n'${description#*$'\n'} &&
        words=$(sed -E '/^ *(\w*Comment|Command|WorkDir|Std\w+)=/d' <<<"$description")
}
# A value that may hold spaces has a line to itself.
line() {
    [[ $description =~ $'\n'\ *$1=([^$'\n']*) ]] && printf '%s' "${BASH_REMATCH[1]% }"
}
word() {
    [[ $words =~ [[:space:]]$1=([^[:space:]]*) ]] && printf '%s' "${BASH_REMATCH[1]}"
}
words=""
describe_job

# SLURM writes the limit as [DAYS-]HH:MM:SS, or UNLIMITED.
walltime=""
if [[ $(word TimeLimit) =~ ^(([0-9]+)-)?([0-9]+):([0-9]+):([0-9]+)$ ]]; then
    part=("${BASH_REMATCH[@]}")
    seconds=$((((10#0${part[2]} * 24 + 10#${part[3]}) * 60 + 10#${part[4]}) * 60 + 10#${part[5]}))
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
srun "$PARSWE" run "$1" --output "$folder" --resume ${walltime:+--walltime "${walltime}s"} "${@:3}" &
launcher=$!
# A signal to the batch shell alone (scancel --batch) must reach the ranks.
terminated=""
trap 'kill -USR1 "$launcher" 2>/dev/null' USR1
trap 'terminated=$SECONDS; kill -USR1 "$launcher" 2>/dev/null' TERM
while wait "$launcher"; status=$?; kill -0 "$launcher" 2>/dev/null; do :; done
((status > 128)) && { wait "$launcher"; status=$?; }

give_up() {
    echo "requeue.slurm: $1 This script does not requeue the job." >&2
    exit $((status ? status : 1))
}
[[ $(summary status) == finished ]] && ((status == 0)) && exit 0

# The time limit and scancel send the same signal, so only the controller can tell them apart.
describe_job || give_up "The controller does not say whether the job was cancelled."
timed_out=""
[[ $(word JobState) == TIMEOUT || $(word Reason) == TimeLimit ]] && timed_out=yes
if [[ -z $timed_out && $(word JobState) != RUNNING ]]; then
    give_up "The job was cancelled or pre-empted."
elif [[ -z $timed_out && -n $terminated ]] && ((terminated < ${walltime:-terminated + 1})); then
    give_up "The job was sent TERM."
# The summary decides, because a launcher that got TERM exits 1 however the ranks ended.
elif [[ $(summary status) == stopped && $(summary steps) != "${steps:-0}" ]]; then
    echo "requeue.slurm: stopped with a checkpoint at step $(summary steps)."
elif [[ $(summary status) == running && $(checkpoint_time) != "$checkpoint" ]]; then
    echo "requeue.slurm: the run was cut short, but has a new checkpoint."
elif [[ $(summary status) == finished && -n $timed_out && $(summary steps) != "$steps" ]]; then
    exit 0
elif ((status == 3)); then
    give_up "The run made no progress; give it a longer --time."
else
    give_up "The run ended with status $status; see above."
fi

# Requeueing sends this job TERM. "Incomplete" and "afterok" let a late scancel still end the run.
trap '' TERM USR1
if [[ -n $timed_out ]]; then
    scontrol requeue "$job" && exit 0
    options=("--dependency=afterany:$job")
else
    scontrol requeue Incomplete "$job" && exit 0
    options=("--dependency=afterok:$job" --kill-on-invalid-dep=yes)
fi

# Some sites forbid requeueing. A new job then takes over, with what SLURM knows of this one.
keep() {
    case $2 in
    "" | "(null)" | N/A | "*") ;;
    *) options+=("--$1=$2") ;;
    esac
}
for pair in time:TimeLimit time-min:TimeMin deadline:Deadline partition:Partition account:Account \
    qos:QOS reservation:Reservation nice:Nice constraint:Features nodelist:ReqNodeList \
    exclude:ExcNodeList licenses:Licenses network:Network switches:Switches \
    mail-user:MailUser mail-type:MailType; do
    keep "${pair%:*}" "$(word "${pair#*:}")"
done
for pair in job-name:JOB_NAME ntasks:NTASKS nodes:JOB_NUM_NODES cpus-per-task:CPUS_PER_TASK \
    ntasks-per-node:NTASKS_PER_NODE ntasks-per-socket:NTASKS_PER_SOCKET \
    ntasks-per-core:NTASKS_PER_CORE threads-per-core:THREADS_PER_CORE distribution:DISTRIBUTION \
    array:ARRAY_TASK_ID; do
    variable=SLURM_${pair#*:}
    keep "${pair%:*}" "${!variable:-}"
done
keep mem "$(word MinMemoryNode)"
keep mem-per-cpu "$(word MinMemoryCPU)"
keep gres "$(word TresPerNode | sed -E 's#(^|,)gres[:/]#\1#g')"
keep comment "$(line Comment)"
keep chdir "$(line WorkDir)"
# A star marks a key that the user did not choose.
[[ $(word WCKey) == \** ]] || keep wckey "$(word WCKey)"
[[ $(word MinTmpDiskNode) == 0 ]] || keep tmp "$(word MinTmpDiskNode)"
[[ $(word Contiguous) != 1 ]] || options+=(--contiguous)
[[ $(word Requeue) != 0 ]] || options+=(--no-requeue)
case $(word OverSubscribe) in
NO) options+=(--exclusive) ;;
USER) options+=(--exclusive=user) ;;
YES) options+=(--oversubscribe) ;;
esac
# The default log is not named, because sbatch would take a % in its folder's name for a pattern.
[[ $(line StdOut) == "$(line WorkDir)/slurm-$job.out" ]] || keep output "$(line StdOut)"
[[ $(line StdErr) == "$(line StdOut)" ]] || keep error "$(line StdErr)"
sbatch "${options[@]}" "$0" "$@"

#!/usr/bin/env bash
# One run. It checkpoints ahead of the time limit, and requeues itself until it is finished.
#
#   sbatch --ntasks=64 --time=24:00:00 jobs/run.sbatch case.toml [arguments of meniscus run]
#
# It goes on from what the output folder holds. With --overwrite it starts afresh, and goes on from there once requeued.
#
#SBATCH --job-name=meniscus
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

program=${MENISCUS:-$(command -v meniscus || echo target/release/meniscus)}
# MENISCUS_LAUNCHER replaces mpirun, as in "srun --mpi=pmix".
read -r -a launcher <<<"${MENISCUS_LAUNCHER:-mpirun}"

# This finds the output folder by the program's own rule, and takes out the options for what that folder holds.
folder='' stem='' previous='' arguments=() overwrites=false refuses=finished
for argument in "$@"; do
    is_passed_on=true
    case $previous in
    -o | --output) folder=$argument ;;
    --set | --max-wall-time) ;;
    --refuse-changes) refuses=$argument is_passed_on=false ;;
    *)
        case $argument in
        --overwrite) overwrites=true is_passed_on=false ;;
        --resume | --refuse-changes) is_passed_on=false ;;
        --refuse-changes=*) refuses=${argument#*=} is_passed_on=false ;;
        --output=* | -o=*) folder=${argument#*=} ;;
        -o?*) folder=${argument#-o} ;;
        [!-]*) stem=${argument##*/} ;;
        esac
        ;;
    esac
    $is_passed_on && arguments+=("$argument")
    previous=$argument
done
folder=${folder:-out/${stem%.*}}
if $overwrites && ((${SLURM_RESTART_COUNT:-0} == 0)); then
    arguments+=(--overwrite)
else
    arguments+=(--resume "--refuse-changes=$refuses")
fi

# A job that is killed leaves its stop file behind. This text tells such a file from one that the user made.
mark='made by run.sbatch'
remove_own_stop_file() {
    if grep -qsx "$mark" "$folder/stop"; then
        rm -f "$folder/stop"
    fi
}
remove_own_stop_file

# The signal reaches this shell alone. Not every launcher would pass it on, so it becomes the run's stop file.
is_signalled=false
trap 'is_signalled=true; mkdir -p "$folder" && echo "$mark" >>"$folder/stop"' USR1
"${launcher[@]}" "$program" run "${arguments[@]}" &
process=$!
# A signal ends `wait` early, with the launcher still running.
while kill -0 "$process" 2>/dev/null; do
    wait "$process"
done
wait "$process"
status=$?

# A stop file that the user made ends the job for good.
if $is_signalled; then
    remove_own_stop_file
elif grep -qs '"stopped_by": "stop-file"' "$folder/summary.json"; then
    exit "$status"
fi
if ((status == 75)); then
    job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    scontrol requeue "${job:-$SLURM_JOB_ID}"
fi
exit "$status"

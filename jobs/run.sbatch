#!/usr/bin/env bash
# One run. It checkpoints ahead of the time limit, and requeues itself until it is finished.
#
#   sbatch --ntasks=64 --time=24:00:00 jobs/run.sbatch case.toml [arguments of meniscus run]
#
# It always adds --resume, and so takes no --overwrite.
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

# The output folder, by the program's own rule.
folder='' stem='' previous=''
for argument in "$@"; do
    case $previous in
    -o | --output) folder=$argument ;;
    --set | --max-wall-time) ;;
    *)
        case $argument in
        --output=* | -o=*) folder=${argument#*=} ;;
        -o?*) folder=${argument#-o} ;;
        [!-]*) stem=${argument##*/} ;;
        esac
        ;;
    esac
    previous=$argument
done
folder=${folder:-out/${stem%.*}}

# The signal reaches this shell alone. Not every launcher would pass it on, so it becomes the run's stop file.
is_signalled=false
trap 'is_signalled=true; mkdir -p "$folder" && touch "$folder/stop"' USR1
"${launcher[@]}" "$program" run "$@" --resume &
process=$!
# A signal ends `wait` early, with the launcher still running.
while kill -0 "$process" 2>/dev/null; do
    wait "$process"
done
wait "$process"
status=$?

# A stop file that the user made ends the job for good.
if $is_signalled; then
    rm -f "$folder/stop"
elif grep -qs '"stopped_by": "stop-file"' "$folder/summary.json"; then
    exit "$status"
fi
if ((status == 75)); then
    job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    scontrol requeue "${job:-$SLURM_JOB_ID}"
fi
exit "$status"

#!/usr/bin/env bash
# A parameter sweep: task N of the array runs the case with KEY set to the Nth value, counted from 0.
# Each task requeues itself as run.sbatch does, and writes to FOLDER/N. It refuses a folder that holds another case.
#
#   sbatch --array=0-2 jobs/sweep.sbatch case.toml FOLDER boundary.y_lower.temperature 350 360 370
#
#SBATCH --job-name=meniscus-sweep
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -eu

values=("${@:4}") task=${SLURM_ARRAY_TASK_ID:?submit this with --array}
if ((task >= ${#values[@]})); then
    echo "error: task $task has no value; use --array=0-$((${#values[@]} - 1))" >&2
    exit 2
fi
# SLURM runs a copy of this script, but remembers where it came from. Some versions add the arguments to that.
submitted=$(scontrol show job "${SLURM_ARRAY_JOB_ID}_$task" | sed -n 's/^ *Command=//p')
submitted=${submitted%% "$1" "$2" "$3"*}
for script in "${submitted%/*}/run.sbatch" "$SLURM_SUBMIT_DIR"/{,jobs/}run.sbatch; do
    if [[ -f $script ]]; then
        exec bash "$script" "$1" --output "$2/$task" --set "$3=${values[task]}" --refuse-changes always
    fi
done
echo "error: this script needs run.sbatch beside it" >&2
exit 2

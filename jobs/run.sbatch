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

# Load the modules that the program was built with here, unless the submitting shell has them.
program=${MENISCUS:-$(command -v meniscus || echo target/release/meniscus)}

# The signal reaches this shell alone. mpirun dies of it until its ranks are up, and then passes it on.
is_signalled=false
trap 'is_signalled=true; kill -USR1 "${launcher:-}" 2>/dev/null' USR1
mpirun "$program" run "$@" --resume &
launcher=$!
# A signal ends `wait` early, with the launcher still running.
while kill -0 "$launcher" 2>/dev/null; do
    wait "$launcher"
done
wait "$launcher"
status=$?

if ((status == 75)) || { $is_signalled && ((status > 128)); }; then
    job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    scontrol requeue "${job:-$SLURM_JOB_ID}"
fi
exit "$status"

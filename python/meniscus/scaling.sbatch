#!/usr/bin/env bash
# One timed run of a scaling study, which `scripts/scaling.py --slurm` submits for each rank count.
# It has its nodes to itself, and is never resumed.
#
#SBATCH --job-name=meniscus-scaling
#SBATCH --time=00:30:00
#SBATCH --exclusive
#SBATCH --no-requeue
set -eu

exec mpirun -n "$SLURM_NTASKS" "${MENISCUS:-meniscus}" run "$@" --overwrite

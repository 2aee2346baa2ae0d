#!/usr/bin/env bash
# One timed run of a scaling study, which `python -m meniscus scaling --slurm` submits for each rank count.
# It has its nodes to itself, and is never resumed.
#
#SBATCH --job-name=meniscus-scaling
#SBATCH --time=00:30:00
#SBATCH --exclusive
#SBATCH --no-requeue
set -eu

read -r -a launcher <<<"${MENISCUS_LAUNCHER:-mpirun}"
exec "${launcher[@]}" -n "$SLURM_NTASKS" "${MENISCUS:-meniscus}" run "$@" --overwrite

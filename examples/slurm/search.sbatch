#!/bin/bash
# A search on a cluster:  sbatch search.sbatch PROBLEM.exa DIR [options of mgsearch run]
# Submitting it again continues the search in DIR, with any number of nodes.
#SBATCH --job-name=mgsearch
#SBATCH --nodes=2
#SBATCH --exclusive
#SBATCH --time=01:00:00
#SBATCH --signal=B:TERM@60
set -eu
problem=$1 out=$2
shift 2

# One rank for each core. A generation should have several cycles for each rank, and one to polish.
# These are part of the search, so a resumed one keeps what it had.
ranks=$((SLURM_JOB_NUM_NODES * SLURM_CPUS_ON_NODE))
if [ -e "$out/checkpoint.json" ]; then
  start=(--resume)
else
  start=(--population 256 --offspring $((4 * ranks)) --polish $((2 * ranks)))
fi

# --time leaves five minutes of the allocation spare. Only rank 0 needs to see the files.
# Should the search overrun, Slurm signals this script alone (B:), and `exec` has made that process mpirun.
exec mpirun -np "$ranks" --use-hwthread-cpus mgsearch run "$problem" --out "$out" --time 3300 "${start[@]}" "$@"

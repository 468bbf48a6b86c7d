#!/bin/bash
#SBATCH --time=12:00:00
#SBATCH --cpus-per-task=16
# Runs a model in legs that fit the time limit, each of which submits the next:
#     sbatch resubmit.sh ./model --end 30d
set -euo pipefail

resume=()
if [[ -e run.zwc ]]; then resume=(--resume run.zwc); fi

zwrun -n "$SLURM_CPUS_PER_TASK" "$@" "${resume[@]}" --checkpoint run.zwc --checkpoint-every 30min \
    --wall-limit "${LEG:-11.5h}" --stats run.json

if grep -q '"stop_reason": "wall-limit"' run.json; then sbatch "$0" "$@"; fi

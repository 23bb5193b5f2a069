#!/usr/bin/env bash
# sbatch wetsky.sbatch WORKFLOW [SCHEDULER_HOST]
# Each array task is one more machine on the same build. WORKFLOW must be in a shared folder, and
# SCHEDULER_HOST must run luigid.service and take your SSH key. Without it, luigid is on this node.
#SBATCH --job-name=wetsky
#SBATCH --array=1-4
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
set -euo pipefail
port=${LUIGID_PORT:-8082}

if [ -n "${2:-}" ]; then
    # A port for each job, as several may share a node.
    near=$((20000 + ${SLURM_JOB_ID:-0} % 10000))
    control=$(mktemp -d)/ssh
    ssh -fN -M -S "$control" -o ExitOnForwardFailure=yes -L "$near:127.0.0.1:$port" "$2"
    trap 'ssh -S "$control" -O exit "$2"' EXIT
    port=$near
fi

"${WETSKY:-wetsky}" run "$1" --workers "${SLURM_CPUS_PER_TASK:-1}" --scheduler "http://127.0.0.1:$port"

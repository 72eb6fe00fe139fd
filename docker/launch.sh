#!/usr/bin/env bash
# Run a command under the mpiexec that suits .venv, or by itself where .venv has no PETSc.
# Usage: [MPIEXEC=launcher] launch.sh RANKS COMMAND...
set -euo pipefail
record=$(dirname "${BASH_SOURCE[0]}")/../.venv/launcher
ranks=$1
shift

if [[ -f $record ]]; then
    set -- "${MPIEXEC:-$(<"$record")}" -n "$ranks" "$@"
    # Open MPI refuses root, and more ranks than cores, unless told. Other MPIs ignore these.
    if ((EUID == 0)); then
        export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    fi
    export OMPI_MCA_rmaps_base_oversubscribe=1                  # version 4
    export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe # version 5
fi
echo "$*"
exec "$@"

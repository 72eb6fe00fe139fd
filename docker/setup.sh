#!/usr/bin/env bash
# Choose a Python, with PETSc if at all possible, and build .venv from it.
# Usage: [PYTHON=interpreter] setup.sh [EXTRA]...
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
extras=("$@")

# Hand over to the first of the given interpreters that imports the given modules.
build_with_first() {
    local modules=$1 python
    shift
    for python in "$@"; do
        if "$python" -c "import sys, $modules; sys.exit(sys.version_info < (3, 11))" &>/dev/null; then
            exec "$python" docker/environment.py ${extras[@]+"${extras[@]}"}
        fi
    done
}

# The same, for the first whose PETSc can serve.
build_with_petsc() {
    local python
    for python in "$@"; do
        "$python" -c "import petsc4py.PETSc" &>/dev/null || continue
        "$python" -P parswe/solvers/requirements.py && build_with_first ensurepip "$python"
        echo "The PETSc of $python is passed over." >&2
    done
}

# A named interpreter is taken as it is, except the one that Debian's packages serve.
if [[ -n ${PYTHON:-} && $(command -v "$PYTHON") != /usr/bin/python3 ]]; then
    build_with_first ensurepip "$PYTHON"
    echo "PYTHON=$PYTHON is not Python 3.11 or newer with the venv and ensurepip modules." >&2
    exit 1
fi

preferred=(.venv/bin/python python3 python)
[[ -z ${PYTHON:-} ]] || preferred=("$PYTHON")
build_with_petsc "${preferred[@]}"

status=0
bash docker/install.sh || status=$?
((status == 0 || status == 3)) || exit "$status"

# Debian keeps petsc4py off the path unless PETSc's development package is installed.
for folder in /usr/lib/petscdir/petsc*/*-real/lib/python3/dist-packages; do
    PYTHONPATH=$folder build_with_first "ensurepip, petsc4py.PETSc" /usr/bin/python3
done
if ((status == 0)); then
    echo "Debian's petsc4py is installed but does not load:" >&2
    PYTHONPATH=$folder /usr/bin/python3 -c "import ensurepip, petsc4py.PETSc"
    exit 1
fi

build_with_first ensurepip "${preferred[@]}" python3.{14,13,12,11} /usr/bin/python3
echo "parswe needs Python 3.11 or newer, with its venv module. Install it, or name it in PYTHON." >&2
exit 1

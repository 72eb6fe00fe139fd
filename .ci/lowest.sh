#!/usr/bin/env bash
# Install the lowest versions that pyproject.toml allows, and run a short job on them.
# It needs the .venv of `make develop`, whose PETSc it borrows.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
if ! .venv/bin/python -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11))'; then
    echo "The lowest versions are for the lowest Python, 3.11, which .venv does not have." >&2
    exit 1
fi
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH PYTHONDONTWRITEBYTECODE PARSWE_ENGINE
export PARSWE_CACHE=$scratch/cache NUMBA_CACHE_DIR=$scratch/numba PIP_DISABLE_PIP_VERSION_CHECK=1

.venv/bin/python - >"$scratch/lowest.txt" <<'PYTHON'
import sys, tomllib

with open("pyproject.toml", "rb") as file:
    for requirement in tomllib.load(file)["project"]["dependencies"]:
        if ">=" not in requirement:
            sys.exit(f"{requirement} has no lower bound.")
        print(requirement.replace(">=", "=="))
PYTHON
.venv/bin/python -m venv --without-pip "$scratch/venv"
.venv/bin/pip --python "$scratch/venv/bin/python" install --quiet --no-compile \
    --only-binary :all: --requirement "$scratch/lowest.txt" . hypothesis pytest
site=lib/python3.11/site-packages
ln -s "$PWD/.venv/$site"/{petsc4py,mpi4py} "$scratch/venv/$site"

parswe=$scratch/venv/bin/parswe
for duration in 6h 12h; do
    timeout 900 bash docker/launch.sh 2 "$parswe" run runs/williamson5.toml --resume \
        --set mesh.level=3 --set "time.duration=$duration" --output "$scratch/job"
done
"$parswe" plot "$scratch/job"

# These reach the libraries that the job does not: those for units, dates, projections and more.
"$scratch/venv/bin/pytest" -q -p no:cacheprovider --disable-warnings \
    tests/inputs/test_{meaning,projections}.py tests/analysis/test_{dates,export,spectra}.py \
    tests/cli/test_run.py::test_a_terminal_gets_a_bar_and_the_serial_engine_says_so
echo "parswe runs on $(paste -sd ' ' "$scratch/lowest.txt")"

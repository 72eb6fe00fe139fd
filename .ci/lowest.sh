#!/usr/bin/env bash
# Install the lowest versions that pyproject.toml allows, and run a short job on them.
# It needs the .venv of `make develop`, whose PETSc it borrows.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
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
version=$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_python_version())')
# The bounds are those of Python 3.11. A later one takes the oldest releases that have wheels for it.
if [[ $version != 3.11 ]]; then
    .venv/bin/pip install --quiet --target "$scratch/uv" uv
    "$scratch/uv/bin/uv" pip compile --quiet --no-cache --no-header --no-annotate \
        --python .venv/bin/python --resolution lowest-direct --only-binary :all: pyproject.toml \
        --output-file "$scratch/oldest.txt"
    mv "$scratch/oldest.txt" "$scratch/lowest.txt"
fi
.venv/bin/python -m venv --without-pip "$scratch/venv"
.venv/bin/pip --python "$scratch/venv/bin/python" install --quiet --no-compile \
    --only-binary :all: --requirement "$scratch/lowest.txt" . hypothesis pytest
site=lib/python$version/site-packages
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

#!/usr/bin/env bash
# Build the wheel from the sdist and run it away from the checkout, on both engines.
# It needs Debian's PETSc and the tools of `make develop`.
set -euo pipefail
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH PETSC_DIR PARSWE_ENGINE
export PARSWE_CACHE=$scratch/cache PIP_DISABLE_PIP_VERSION_CHECK=1

install=(install --quiet --no-compile --only-binary :all:)
tiny=(run --set mesh.level=2 --set time.duration=6h --output)

expect() {
    /usr/bin/python3 - "$@" <<'PYTHON'
import json, sys

folder, engine, ranks = sys.argv[1:]
with open(f"{folder}/summary.json") as file:
    summary = json.load(file)
found = summary["engine"], summary["ranks"]
if found != (engine, int(ranks)):
    sys.exit(f"Expected the {engine} engine on {ranks} ranks, but found {found}.")
print(f"The wheel runs on the {engine} engine, with {ranks} rank(s).")
PYTHON
}

# With neither --sdist nor --wheel, build makes the sdist and then the wheel out of it.
"$checkout/.venv/bin/python" -m build --outdir dist "$checkout" >build.log 2>&1 || {
    cat build.log
    exit 1
}

/usr/bin/python3 -m venv bare
bare/bin/pip "${install[@]}" dist/*.whl
timeout 600 bare/bin/parswe "${tiny[@]}" serial
expect serial serial 1

# The recipe of docs/installing.md for pip beside Debian's PETSc.
/usr/bin/python3 -m venv --system-site-packages beside
numpy=$(/usr/bin/python3 -c 'import numpy; print("numpy<2" if numpy.__version__ < "2" else "numpy")')
beside/bin/pip "${install[@]}" dist/*.whl "$numpy"
PYTHONPATH=$(echo /usr/lib/petscdir/petsc*/*-real/lib/python3/dist-packages) \
    timeout 600 bash "$checkout/docker/launch.sh" 2 beside/bin/parswe "${tiny[@]}" parallel
expect parallel petsc 2

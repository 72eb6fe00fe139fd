#!/usr/bin/env bash
# Install parswe from its wheel and from a git URL, and run the main job away from the checkout.
# It needs git, Debian's PETSc and the tools of `make develop`.
set -euo pipefail
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH PYTHONDONTWRITEBYTECODE PETSC_DIR PARSWE_ENGINE
export PARSWE_CACHE=$scratch/cache PIP_DISABLE_PIP_VERSION_CHECK=1

install=(install --quiet --no-compile --only-binary :all:)

expect() {
    /usr/bin/python3 - "$@" <<'PYTHON'
import json, sys

folder, engine, ranks = sys.argv[1:]
with open(f"{folder}/summary.json") as file:
    summary = json.load(file)
found = summary["status"], summary["engine"], summary["ranks"]
if found != ("finished", engine, int(ranks)):
    sys.exit(f"Expected a finished run on the {engine} engine and {ranks} ranks, but found {found}.")
print(f"{folder}: finished on the {engine} engine, with {ranks} rank(s).")
PYTHON
}

# What `make run` does.
main_job() {
    PYTHONPATH=$(echo /usr/lib/petscdir/petsc*/*-real/lib/python3/dist-packages) timeout 900 \
        bash "$checkout/docker/launch.sh" 2 beside/bin/parswe run williamson5.toml --output "$1"
    expect "$1" petsc 2
    beside/bin/parswe plot "$1"
}
cp "$checkout/runs/williamson5.toml" .

# With neither --sdist nor --wheel, build makes the sdist and then the wheel out of it.
"$checkout/.venv/bin/python" -m build --outdir dist "$checkout" >build.log 2>&1 || {
    cat build.log
    exit 1
}

/usr/bin/python3 -m venv bare
bare/bin/pip "${install[@]}" dist/*.whl
timeout 600 bare/bin/parswe run --set mesh.level=2 --set time.duration=6h --output serial
expect serial serial 1

# The recipe of docs/installing.md for pip beside Debian's PETSc.
/usr/bin/python3 -m venv --system-site-packages beside
numpy=$(/usr/bin/python3 -c 'import numpy; print("numpy<2" if numpy.__version__ < "2" else "numpy")')
beside/bin/pip "${install[@]}" dist/*.whl "$numpy"
main_job from-wheel

# A repository of the checkout as it stands, so that what is not yet committed is tried too.
git init --quiet --bare parswe.git
git=(git -C "$checkout" --git-dir "$scratch/parswe.git" --work-tree .)
"${git[@]}" add --all
"${git[@]}" -c user.name=ci -c user.email= -c commit.gpgsign=false commit --quiet --message ci
beside/bin/pip uninstall --quiet --yes parswe
beside/bin/pip "${install[@]}" "git+file://$scratch/parswe.git" "$numpy"
main_job from-git

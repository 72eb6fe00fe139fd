#!/usr/bin/env bash
# Install the system packages that parswe needs on Debian 12 or 13: PETSc, MPI and Python.
# Usage: install.sh [PACKAGE]..., where any that are named are installed instead.
# Status 3 means that they cannot be installed here, and that the message says what to do.
set -euo pipefail

packages=(
    ca-certificates
    libopenblas0-serial # faster than the reference BLAS, and starts no threads beside the ranks
    openmpi-bin
    python3-mpi4py
    python3-petsc4py-real
    python3-venv
)
(($# == 0)) || packages=("$@")

give_up() {
    printf '%s\n' "$@" >&2
    exit 3
}

# shellcheck source=/dev/null
system=$(. /etc/os-release 2>/dev/null && echo "${ID:-} ${VERSION_ID:-}") || system=other
if [[ $system != "debian 12" && $system != "debian 13" ]]; then
    give_up "System packages are installed automatically on Debian 12 and 13 only." \
        "For parallel runs, install Python 3.11 or newer with MPI, mpi4py and petsc4py, for example:" \
        "    conda install -c conda-forge petsc4py mpi4py" \
        "or load your cluster's modules for them; then repeat the set-up."
fi

missing=()
for package in "${packages[@]}"; do
    state=$(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null) || true
    [[ $state == installed ]] || missing+=("$package")
done
((${#missing[@]})) || exit 0

echo "Installing system packages: ${missing[*]}"
as_root=(env DEBIAN_FRONTEND=noninteractive)
if ((EUID != 0)); then
    if ! command -v sudo >/dev/null || ! sudo true; then
        give_up "That needs root or sudo. Ask an administrator to run:" \
            "    apt-get install ${missing[*]}"
    fi
    as_root=(sudo "${as_root[@]}")
fi

# apt refuses to work until an interrupted installation is finished.
if [[ -n $(ls -A /var/lib/dpkg/updates) ]]; then
    "${as_root[@]}" dpkg --configure --pending || true
    "${as_root[@]}" apt-get install -qq --fix-broken --no-remove
fi
# One unreachable third-party source fails the update, yet Debian's own lists may be sound.
"${as_root[@]}" apt-get update -qq || true
"${as_root[@]}" apt-get install -qq --no-install-recommends \
    -o DPkg::Lock::Timeout=120 -o Dpkg::Use-Pty=0 "${missing[@]}" >/dev/null

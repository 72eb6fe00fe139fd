#!/usr/bin/env bash
# Unpack Debian's SLURM and munge into .venv/slurm, for `make test-slurm`.
# Installing them would start their services, and could replace a SLURM that the machine has.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
target=$PWD/.venv/slurm
if ! grep -qx ID=debian /etc/os-release; then
    echo "The SLURM tests take SLURM from Debian's packages, and this system is not Debian." >&2
    exit 1
fi
# SLURM loads PMIx from a fixed path, which only the development package fills.
bash docker/install.sh iproute2 libpmix-dev
[[ ! -d $target ]] || exit 0

scratch=$(mktemp -d "$target.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
mkdir -p lists/partial cache root
# With lists of its own, apt needs no root and changes nothing outside this folder.
apt=(apt-get -qq -o "Dir::State::Lists=$scratch/lists" -o "Dir::Cache=$scratch/cache"
    -o Debug::NoLocking=1 -o "APT::Sandbox::User=$(id -un)")
# One unreachable third-party source fails the update, yet Debian's own lists may be sound.
"${apt[@]}" update || true

packages=(munge slurm-client slurm-wlm-basic-plugins slurmctld slurmd)
lacking=$("${apt[@]}" install --simulate --no-install-recommends "${packages[@]}" |
    awk '$1 == "Inst" { print $2 }')
# shellcheck disable=SC2086
"${apt[@]}" download "${packages[@]}" $lacking
for package in ./*.deb; do
    dpkg-deb --extract "$package" root
done
# A daemon knows itself by its name, which Debian gives it only when it installs the package.
for daemon in root/usr/sbin/*-wlm; do
    [[ ! -e $daemon ]] || mv "$daemon" "${daemon%-wlm}"
done
mv root "$target"

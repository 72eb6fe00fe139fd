#!/usr/bin/env bash
# Install parswe in a container image, where root owns it and any user runs it.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

PIP_NO_CACHE_DIR=1 bash docker/setup.sh
# Users cannot write byte code into the image, so it is compiled here.
.venv/bin/python -m compileall -qq -j 0 parswe partition .venv/lib
chmod -R a+rX .
rm -rf /var/lib/apt/lists/*

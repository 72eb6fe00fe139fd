# Each target first installs what it needs; see docs/installing.md.
#   PYTHON=...   the interpreter to build .venv from
#   EXTRAS=...   more of pyproject.toml's extras, as in `make test EXTRAS=viewers`
#   MPIEXEC=...  the launcher for `make run`, and RANKS=... its number of processes
RANKS ?= 2

.PHONY: setup develop run test test-slurm test-lowest lint
.NOTPARALLEL:

setup:
	@bash docker/setup.sh $(EXTRAS)

develop:
	@bash docker/setup.sh dev $(EXTRAS)

run: setup
	@bash docker/launch.sh $(RANKS) .venv/bin/parswe run runs/williamson5.toml --output output/williamson5 --overwrite
	@.venv/bin/parswe plot output/williamson5

test: develop
	.venv/bin/pytest --numprocesses 2 --dist loadfile

test-slurm: develop
	@bash .ci/unpack-slurm.sh
	.venv/bin/pytest tests/slurm

test-lowest: develop
	@bash .ci/lowest.sh

lint: develop
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

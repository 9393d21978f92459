PYTHON ?= python3
VENV := .venv
READY := $(VENV)/.ready
PEERS := .venv-peers
OLDEST := .venv-oldest

# Without compiled bytecode every job's imports take three times as long.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-oldest lint simulate benchmark test-cluster install

run: $(READY)
	$(VENV)/bin/simeq run config/klein.yaml

test: $(READY)
	$(VENV)/bin/python -m pytest -q -n auto --dist worksteal

test-oldest: $(OLDEST)/.ready
	$(OLDEST)/bin/python -m pytest -q -n auto --dist worksteal $(ONLY)

lint: $(READY)
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy
	$(VENV)/bin/snakemake --lint --dry-run

simulate: $(READY)
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python -m simulations $(ONLY)

benchmark: $(READY) $(PEERS)/.ready
	$(VENV)/bin/python -m benchmarks --peers $(PEERS)/bin/python $(ONLY)

test-cluster: $(READY)
	PATH="$(abspath $(VENV))/bin:$$PATH" tests/cluster/run.sh

install: $(READY)

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("simeq needs Python 3.11 or later: try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --no-compile --requirement requirements.txt
	$(VENV)/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	@# Faster than pip's own compilation. A few packages ship files that are not meant to compile.
	$(VENV)/bin/python -m compileall -qq -j 0 -x '/site-packages/.*/tests/' src $(VENV)/lib || true
	touch $@

$(PEERS)/.ready: benchmarks/requirements.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --compile --requirement $<
	touch $@

# Each dependency at the lower bound that pyproject.toml declares. Their own dependencies are the newest that fit.
# The `slurm` extra is left out, since its plugin asks for newer libraries than simeq does.
$(OLDEST)/.ready: pyproject.toml requirements.txt
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' \
		| sed 's/>=/==/' > $(OLDEST)/requirements.txt
	grep -E '^(build|editables|hatchling|hypothesis|maketables|openpyxl|polars|pytest|pytest-xdist|statsmodels)==' requirements.txt >> $(OLDEST)/requirements.txt
	$(OLDEST)/bin/python -m pip install --quiet --no-compile --requirement $(OLDEST)/requirements.txt
	$(OLDEST)/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

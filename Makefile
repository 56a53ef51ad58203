PYTHON ?= python3
CORPORA ?= ../shared/corpora
BIN := .venv/bin
SOURCES := $(shell find recognizer -name '*.py')
# The kernels are compiled once, before the tests' workers would each do it. Many tests wait for real-time audio, so
# there are more workers than cores.
COMPILE := cwr-listen --profile templates/starter --input templates/demo.flac > /dev/null
PYTEST = pytest --numprocesses $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count() or 1, 5) + 3)')
# The tests start Python hundreds of times, and the idle threads of BLAS would spin in every worker.
unexport PYTHONDONTWRITEBYTECODE
test test-oldest: export OPENBLAS_NUM_THREADS = 1

.PHONY: run test test-oldest lint bench fit fit-check

run: .venv/run.installed .venv/kernels.fresh
	@$(BIN)/python scripts/run.py

test: .venv/test.installed .venv/kernels.fresh
	$(BIN)/$(COMPILE)
	$(BIN)/$(PYTEST)

# Each library that cwr runs on, at the lowest version that pyproject.toml allows.
test-oldest: export NUMBA_CACHE_DIR = $(CURDIR)/build/oldest/kernels
test-oldest: build/oldest/installed
	rm -rf $(NUMBA_CACHE_DIR)
	build/oldest/bin/$(COMPILE)
	build/oldest/bin/$(PYTEST)

lint: .venv/test.installed .venv/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 recognizer
	$(BIN)/mypy --platform darwin recognizer
	$(BIN)/lint-imports --no-cache

bench: .venv/bench.installed .venv/kernels.fresh
	$(BIN)/cwr fetch
	PYTHONPATH=scripts $(BIN)/python -m bench.speed $(CORPORA)

fit: .venv/fit.installed .venv/kernels.fresh
	PYTHONPATH=scripts $(BIN)/python -m fit $(CORPORA)/training build/fit --export templates

fit-check: .venv/fit.installed .venv/kernels.fresh
	PYTHONPATH=scripts $(BIN)/python -m fit.check $(CORPORA)/training build/fit-check

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

build/oldest/installed: pyproject.toml
	$(PYTHON) -m venv build/oldest
	sed -nE 's/"([A-Za-z_-]+)>=([0-9.]+)"/\n\1==\2\n/gp' pyproject.toml | grep -E '^[A-Za-z_-]+==' > build/oldest/pins
	build/oldest/bin/pip install --quiet --constraint build/oldest/pins --editable '.[test]'
	@touch $@

# Numba's cache does not notice a change to a function that a kernel calls in another file.
.venv/kernels.fresh: $(SOURCES) | $(BIN)/python
	@find recognizer -name '*.nb[ic]' -delete
	@touch $@

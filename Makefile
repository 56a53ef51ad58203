PYTHON ?= python3
CORPORA ?= ../shared/corpora
BIN := .venv/bin
SOURCES := $(shell find recognizer -name '*.py')

.PHONY: run test lint bench fit

run: .venv/run.installed .venv/kernels.fresh
	@$(BIN)/python scripts/run.py

test: .venv/test.installed .venv/kernels.fresh
	$(BIN)/pytest

lint: .venv/test.installed .venv/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/bench.installed .venv/kernels.fresh
	PYTHONPATH=scripts $(BIN)/python -m bench.speed $(CORPORA)

fit: .venv/fit.installed .venv/kernels.fresh
	PYTHONPATH=scripts OPENBLAS_NUM_THREADS=1 $(BIN)/python -m fit $(CORPORA)/training build/fit

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

# Numba's cache does not notice a change to a function that a kernel calls in another file.
.venv/kernels.fresh: $(SOURCES) | $(BIN)/python
	@find recognizer -name '*.nb[ic]' -delete
	@touch $@

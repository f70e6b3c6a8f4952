PYTHON ?= python3
VENV ?= .venv
ANDES_VENV ?= .venv-andes
LOWEST_VENV ?= .venv-lowest
CONSTRAINTS ?= constraints.txt
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint $(CONSTRAINTS) --editable

RESULTS := experiments/results
ROOM := $(RESULTS)/ieee118-control-room

.PHONY: leaderboard setup test test-lowest lint agents results validate

leaderboard: $(VENV)/.core
	@$(BIN)/itoagc leaderboard $(ARGS)

setup: $(VENV)/.dev

# One thread for each of two workers: the tests' matrices are too small to share.
test: $(VENV)/.dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile $(ARGS)

# The same, with each package at the floor that pyproject.toml gives it. torch keeps its pin.
test-lowest: $(LOWEST_VENV)/floors.txt
	$(MAKE) test VENV=$(LOWEST_VENV) CONSTRAINTS=$<

$(LOWEST_VENV)/floors.txt: pyproject.toml constraints.txt
	mkdir -p $(@D)
	grep -oE '[A-Za-z0-9_-]+>=[0-9.]+' $< | grep -v ^torch | sed 's/>=/==/' | cat constraints.txt - > $@

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Trains, scores and ships the agents that the results lack, in up to a quarter of an hour each.
agents: $(VENV)/.dev
	$(BIN)/python -m itoagc_experiments.training.publish

# All other published figures, in about half an hour. Keep the machine quiet.
results: $(VENV)/.dev
	$(BIN)/itoagc leaderboard --out $(RESULTS)/ieee118
	$(BIN)/itoagc leaderboard --episodes 10000 --out $(RESULTS)/ieee118-long
	$(BIN)/itoagc leaderboard --case ieee118-3area --episodes 10000 --out $(RESULTS)/ieee118-3area
	$(BIN)/itoagc leaderboard --case ieee118-realistic --out $(RESULTS)/ieee118-realistic
	$(BIN)/itoagc leaderboard --case ieee118-control-room --workers 2 --out $(ROOM)
	$(BIN)/itoagc leaderboard --case ieee118-control-room --robustness --out $(ROOM)
	rm -r $(RESULTS)/ieee118-*/*.html $(ROOM)/sweep-rows $(ROOM)/robustness.png
	$(BIN)/python -m itoagc_experiments.risk_study
	$(BIN)/itoagc paper --out $(RESULTS)/paper
	$(BIN)/itoagc bench --out runs/bench
	sed -i -e '/^<!-- bench/,/^<!-- end/{//!d}' -e '/^<!-- bench/r runs/bench/bench.md' docs/performance.md

# Our model beside ANDES, in about ten minutes. ANDES is GPL, so it gets an environment of its own.
validate: $(VENV)/.dev $(ANDES_VENV)/.andes
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation $(ANDES_VENV)/bin/python $(ARGS)

$(ANDES_VENV)/.andes:
	$(PYTHON) -m venv $(ANDES_VENV)
	$(ANDES_VENV)/bin/python -m pip install --quiet andes==2.0.0
	@touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev]"
	@touch $@ $(VENV)/.core

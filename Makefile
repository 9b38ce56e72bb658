PYTHON ?= python3
CORES ?= all
ON_CORES := $(if $(filter all,$(CORES)),,--cores $(CORES))
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --constraint constraints.txt
STUDIES := dumelle2022 regression adaptive fair-comparison sensitivity zhu-liu2009 verzelen2010 parameters filling

.PHONY: reproduce studies test test-slow test-install lint docs pictures benchmark

reproduce: .venv/installed
	$(BIN)/gmrfselect run $(ON_CORES)

studies: .venv/installed
	for study in $(STUDIES); do $(BIN)/gmrfselect run $$study $(ON_CORES) || exit; done

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow and not install"

test-slow: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "slow and not install"

test-install: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 -m install

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/lint-imports

docs: .venv/installed-docs
	rm -rf build/site build/doctrees
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/site

pictures: .venv/installed
	$(BIN)/python docs/scripts/tutorials.py
	$(BIN)/python docs/scripts/pictures.py

benchmark: .venv/installed-benchmark
	$(BIN)/python -m benchmarks $(ONLY)

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(PIP) --editable ".[$*]"
	touch $@

PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-slow test-daemon lint bench docs site

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev,site,databento,dask,postgres]"
	$(BIN)/python -m compileall -q hfvol_dagster
	touch $@

demo: install
	$(BIN)/hfvol demo

test: install
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m "not daemon and not slow"

test-slow: install
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m "slow and not daemon"

# The few that start Dagster's UI and daemon or a cluster, or kill processes, take minutes by themselves.
test-daemon: install
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m daemon

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: install
	$(BIN)/python benchmarks/cost.py

docs: install
	$(BIN)/python docs/generate.py

site: install
	rm -rf site docs/api
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs . site

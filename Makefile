PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint bench docs

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev,databento,dask,postgres]"
	$(BIN)/python -m compileall -q hfvol_dagster
	touch $@

demo: install
	$(BIN)/hfvol demo

# Four, as some tests mostly wait for a server.
test: install
	$(BIN)/pytest --numprocesses 4 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: install
	$(BIN)/python benchmarks/cost.py

docs: install
	$(BIN)/python docs/generate.py

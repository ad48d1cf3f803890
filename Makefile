PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint docs benchmarks

demo: .venv/installed
	$(BIN)/python examples/demo.py

# Two workers use both cores, so BLAS threads would only get in their way.
test test-slow: export OMP_NUM_THREADS = 1

test: .venv/installed
	$(BIN)/python -m pytest -n 2

test-slow: .venv/installed
	$(BIN)/python -m pytest -n 2 -m slow

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/installed
	$(BIN)/sphinx-build --fail-on-warning --quiet --fresh-env docs build/docs

benchmarks: .venv/installed
	$(BIN)/python benchmarks/run.py

.venv/installed: setup.cfg pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev,docs]"
	touch $@

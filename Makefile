PYTHON ?= python3
BIN := .venv/bin

# The Python that setup.cfg names as its floor, and the highest python3.N on the PATH that starts.
OLDEST_PYTHON ?= python$(shell sed -n 's/^python_requires = >=//p' setup.cfg)
NEWEST_PYTHON ?= $(shell for n in $$(seq 30 -1 0); do \
	python3.$$n -c "" 2>/dev/null && echo python3.$$n && exit; done; echo $(PYTHON))
PYTEST_ARGS ?= -n 2
VOLEXT_DATA ?= ../shared/data

# Most of what pip installs is never imported. So it compiles no bytecode, and Python keeps that of
# each module on its first import.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-wheel test-oldest test-newest lint docs benchmarks league replicate

demo: .venv/installed
	$(BIN)/python examples/demo.py

# Two workers use both cores, so BLAS threads would only get in their way.
test test-slow test-oldest test-newest: export OMP_NUM_THREADS = 1

test: .venv/installed
	$(BIN)/python -m pytest $(PYTEST_ARGS)

test-slow: .venv/installed
	$(BIN)/python -m pytest -m slow $(PYTEST_ARGS)

test-wheel: test-oldest test-newest

test-oldest:
	$(OLDEST_PYTHON) scripts/check_wheel.py oldest $(PYTEST_ARGS)

test-newest:
	$(NEWEST_PYTHON) scripts/check_wheel.py newest $(PYTEST_ARGS)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python scripts/check_docstrings.py

docs: .venv/tools
	$(BIN)/sphinx-build --fail-on-warning --quiet --fresh-env docs build/docs

benchmarks: .venv/installed
	$(BIN)/python benchmarks/run.py

league: .venv/installed
	VOLEXT_DATA=$(VOLEXT_DATA) $(BIN)/python benchmarks/league.py

replicate: .venv/installed
	$(BIN)/python -m scripts.replicate $(VOLEXT_DATA)

# The test of the bibliography needs numpydoc.
.venv/installed: setup.cfg pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable ".[test]" numpydoc
	touch $@

.venv/tools: .venv/installed
	$(INSTALL) --editable ".[dev,docs]"
	touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup

.PHONY: demo lab test test-slow lint docs wheel bench

demo: $(VENV)/.core  ## Analyse the gas furnace series and write unmask-demo.html
	$(BIN)/unmask demo

lab: $(VENV)/.lab  ## Open JupyterLab on the tour, with every kernel compiled
	$(BIN)/unmask compile
	$(BIN)/jupyter lab notebooks/tour.ipynb $(if $(filter 0,$(shell id -u)),--allow-root) $(LAB_FLAGS)

test: $(VENV)/.dev  ## Run the quick tests, and the examples in docstrings and the README
	$(BIN)/unmask compile
	$(PYTEST) -m "not slow and not browser"

test-slow: $(VENV)/.dev  ## Run the other tests: long simulations, and the panels in a browser
	$(PYTEST) -m "slow or browser"

lint: $(VENV)/.dev  ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.dev  ## Build the manual into site/, running every page and notebook
	rm -rf site build/docs jupyter_execute
	$(BIN)/python -m sphinx --fail-on-warning --jobs 2 --doctree-dir build/docs/pages docs site

wheel: $(VENV)/.dev  ## Build the wheel, and try it in a new environment outside the checkout
	PYTHON=$(PYTHON) BUILDER=$(BIN)/python bash .ci/try-wheel

bench: $(VENV)/.dev  ## Measure speed and memory, each beside its baseline
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "unmask needs Python 3.11 or later: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.lab $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

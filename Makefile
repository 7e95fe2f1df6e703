PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint up

demo: .venv/installed
	$(BIN)/alphawatch demo

# Compiles first, so that the two test processes do not both do it.
test: .venv/installed-dev
	.ci/install-servers
	$(BIN)/python -c 'from pipeline.service.warm_up import warm_up; warm_up()'
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

up:
	$(PYTHON) deploy/up.py

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "alphawatch needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing alphawatch into .venv; this takes a minute or two."
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/installed

PYTHON ?= python3
BIN := .venv/bin
EXTRAS ?= test

.PHONY: demo test lint

demo: .venv/.installed
	$(BIN)/neurohelm demo

test: .venv/.installed-$(EXTRAS)
	$(BIN)/pytest -n auto --dist worksteal $(PYTEST_ARGS)

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_ARGS) -e .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_ARGS) -e ".[$*]"
	touch $@

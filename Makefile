# Each target sets up its own virtual environment; only Python 3.11 or later is needed.
PYTHON ?= python3
BIN := $(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test lint

demo: .venv-demo/ready
	.venv-demo/$(BIN)/nestsite demo --out demo

test: .venv/ready
	.venv/$(BIN)/pytest -n auto --maxprocesses 4

lint: .venv/ready
	.venv/$(BIN)/ruff check .
	.venv/$(BIN)/ruff format --check .
	.venv/$(BIN)/mypy

.venv/ready: EXTRAS = [dev]
%/ready: pyproject.toml
	$(PYTHON) -m venv $*
	$*/$(BIN)/python -m pip install --quiet --editable ".$(EXTRAS)"
	touch $@

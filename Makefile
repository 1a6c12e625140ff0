PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs notebooks check-notebooks bench

run: .venv/.has-base
	$(BIN)/robustdp solve examples/table1.toml --method closed_form
	$(BIN)/robustdp solve examples/table1.toml --method solver

test: .venv/.has-test
	$(BIN)/pytest -q -n 2

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.has-dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.has-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# One stamp for each extra in pyproject.toml.
.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@

PYTHON ?= python3
BIN := .venv/bin

.PHONY: verify setup test test-long lint

verify: .venv/has-base
	$(BIN)/ratecheck verify

setup: .venv/has-base

test: .venv/has-test
	$(BIN)/pytest -n auto

test-long: .venv/has-test
	$(BIN)/pytest -n auto -m long

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@

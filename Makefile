PYTHON ?= python3
BIN := .venv/bin

ASV := cd asv_bench && ../$(BIN)/asv
BASE ?= HEAD~1
NEW ?= HEAD
ONLY ?=
COMPARE_TIMES = $(ASV) continuous --factor 1.5 --interleave-rounds --bench 'time_.*$(ONLY)' $(BASE) $(NEW)
TESTS ?=

.PHONY: verify setup test test-long lint race bench bench-compare bench-once asv-machine

verify: .venv/has-base
	$(BIN)/ratecheck verify

setup: .venv/has-base

# A file's tests share compiled loops, proofs and fixtures, so one worker takes the whole file.
test: .venv/has-test
	$(BIN)/pytest -n auto --dist loadfile -rsfE $(TESTS)

test-long: .venv/has-test
	$(BIN)/pytest -n auto -rsfE -m long

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

race: .venv/has-bench
	$(BIN)/python -m asv_bench.race $(ONLY)

bench: asv-machine
	$(ASV) run --show-stderr --bench '$(ONLY)' '$(NEW)^!'
	$(ASV) publish

# Counts and memory do not depend on the machine's load, so they are held to a closer margin than times.
bench-compare: asv-machine
	$(ASV) continuous --factor 1.1 --bench '(track|peakmem)_.*$(ONLY)' $(BASE) $(NEW)
	($(COMPARE_TIMES)) || (echo 'A burst of load can look like a slowdown, so the times are measured again.'; $(COMPARE_TIMES))

bench-once: asv-machine
	$(ASV) run --python=same --quick --dry-run --show-stderr

asv-machine: .venv/has-asv
	$(ASV) machine --yes > /dev/null

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@

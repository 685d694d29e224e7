# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
HARNESS := $(BIN)/python -m tests.harness
# The corpus's tests call the commands, and their folder may be read-only.
FIELD = PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m pytest -q -p no:cacheprovider $(PYTEST_FLAGS)
# Further data for test_options.py, whose own seed is 0.
SEEDS ?= 1 2 3

# Run by another make, this one would print a line of its own after the verdict.
MAKEFLAGS += --no-print-directory

.PHONY: test test.out reproduce lint conformance bench clean

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -q $(PYTEST_FLAGS)
	@$(HARNESS)

test.out: $(VENV)/.has-plot
	@$(HARNESS) --figures --output $@

reproduce: $(VENV)/.has-plot
	@$(HARNESS) --figures

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

conformance: $(VENV)/.has-test $(VENV)/.has-peers
	@test -d "$(CORPUS)" || { echo "name the corpus: make conformance CORPUS=<folder>" >&2; exit 2; }
	$(BIN)/python "$(CORPUS)/check_odr.py" -v
	$(BIN)/python "$(CORPUS)/check_fit.py"
	$(BIN)/python -m tests.conformance.scipy_suite
	$(FIELD) "$(CORPUS)"/field/test_*.py
	for seed in $(SEEDS); do SEED=$$seed $(FIELD) "$(CORPUS)/field/test_options.py" || exit; done

bench: $(VENV)/.has-peers
	$(BIN)/python -m benchmarks $(BENCH_FLAGS)

clean:
	rm -rf $(VENV) build dist test.out *.egg-info .hypothesis .*_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@

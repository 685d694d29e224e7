# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
HARNESS := $(BIN)/python -m tests.harness
# The corpus's tests call the commands, and their folder may be read-only.
FIELD = PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m pytest -q -p no:cacheprovider $(PYTEST_FLAGS)
# Further data for test_options.py, whose own seed is 0.
SEEDS ?= 1 2 3
CONFORMANCE := $(addprefix conformance-,field fit odr seeds)

# Run by another make, this one would print a line of its own after the harness's last line.
MAKEFLAGS += --no-print-directory

.PHONY: test test.out reproduce lint setup conformance corpus $(CONFORMANCE) bench clean

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -q $(PYTEST_FLAGS)
	@$(HARNESS)

test.out: $(VENV)/.has-plot
	@$(HARNESS) --figures --output $@

reproduce: $(VENV)/.has-plot
	@$(HARNESS) --figures

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Its parts are targets of their own, so that `make -j` runs them side by side; the longest is first.
conformance: $(CONFORMANCE)

$(CONFORMANCE): corpus $(VENV)/.has-peers

corpus:
	@test -d "$(CORPUS)" || { echo "name the corpus: make conformance CORPUS=<folder>" >&2; exit 2; }

conformance-field:
	$(FIELD) "$(CORPUS)"/field/test_*.py

conformance-fit:
	LEGACYFIT_MODE=compiled $(BIN)/python "$(CORPUS)/check_fit.py"

conformance-odr:
	LEGACYFIT_MODE=compiled $(BIN)/python "$(CORPUS)/check_odr.py" -v
	$(BIN)/python -m tests.conformance.same_bits "$(CORPUS)"
	$(BIN)/python -m tests.conformance.scipy_suite

conformance-seeds:
	for seed in $(SEEDS); do SEED=$$seed $(FIELD) "$(CORPUS)/field/test_options.py" || exit; done

bench: $(VENV)/.has-peers
	$(BIN)/python -m benchmarks $(BENCH_FLAGS)

clean:
	rm -rf $(VENV) build dist test.out *.egg-info .hypothesis .*_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

setup: $(VENV)/.has-lint $(VENV)/.has-peers

$(VENV)/.has-lint $(VENV)/.has-peers: | $(VENV)/.has-test

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@

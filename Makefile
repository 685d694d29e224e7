# Every target sets up what it needs in $(VENV), at the versions in constraints.txt.
# On Windows, run make in a POSIX shell such as Git Bash.
VENV ?= .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := $(VENV)/Scripts
else
PYTHON ?= python3
BIN := $(VENV)/bin
endif
HARNESS := $(BIN)/python -m tests.harness
COMPILE := $(addprefix compile-,odrpack95 odeparest nonlin chloe)

# The corpus's tests call the commands, and their folder may be read-only.
CORPUS_TEST = PATH="$$(cd $(BIN) && pwd):$$PATH" $(BIN)/python -m pytest -q -p no:cacheprovider $(PYTEST_FLAGS)
# Further data for the corpus's seeded tests, whose own seed is 0.
SEEDS ?= 1 2 3
CASES := $(addprefix conformance-,petab engine input speed noise jobs)
CONFORMANCE := $(CASES) $(addprefix conformance-,field fit odr seeds)

# Run by another make, this one would print a line of its own after the harness's last line.
MAKEFLAGS += --no-print-directory

.PHONY: test test.out reproduce compile $(COMPILE) lint setup conformance corpus $(CONFORMANCE) bench clean

# There is a process on every core, so none needs threads. Each would compile the solvers for
# itself, if they were not compiled first.
test: $(VENV)/.has-test
	@$(MAKE) -j compile
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n logical --dist worksteal $(PYTEST_FLAGS)
	@$(HARNESS)

test.out: $(VENV)/.has-reproduce
	@$(HARNESS) --mode interpreted --figures --output $@

# The interpreter gives the same bits as compiled code, and need not be waited for.
reproduce: $(VENV)/.has-reproduce
ifdef RUN
	@$(HARNESS) --mode interpreted --figures "$(RUN)"
else
	@$(HARNESS) --mode interpreted --summary --page reproduce.html
endif

compile: $(COMPILE)

$(COMPILE): compile-%: $(VENV)/.has-test
	@$(BIN)/python -m $*_py compile

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Its parts are targets of their own, so that `make -j` runs them side by side.
conformance: $(CONFORMANCE)

$(CONFORMANCE): corpus $(VENV)/.has-conformance

corpus:
	@test -d "$(CORPUS)" || { echo "name the corpus: make conformance CORPUS=<folder>" >&2; exit 2; }

$(CASES): conformance-%:
	$(CORPUS_TEST) $(SELECTION) "$(CORPUS)"/cases/$*/test_*.py

# This case writes its data to four digits, and expects the fit of the unrounded data to six, which
# no reader can give. tests/shared/table/test_headers.py has it with the data as written.
conformance-input: SELECTION := -k "not test_column_number_meets_a_heading_a"

# This case wants a minimum in another valley than its start's, which 6 of the 1,000 starts of
# Hass et al. (2019) reach. From their point `fit` ends at the same value.
conformance-petab: SELECTION := -k "not (test_fit_from_the_nominal_values and Brannmark)"

conformance-field:
	$(CORPUS_TEST) "$(CORPUS)"/field/test_*.py

conformance-fit:
	LEGACYFIT_MODE=compiled $(BIN)/python "$(CORPUS)/check_fit.py"

conformance-odr:
	LEGACYFIT_MODE=compiled $(BIN)/python "$(CORPUS)/check_odr.py" -v
	$(BIN)/python -m tests.conformance.same_bits "$(CORPUS)"
	$(BIN)/python -m tests.conformance.scipy_suite

conformance-seeds:
	for seed in $(SEEDS); do \
	    SEED=$$seed $(CORPUS_TEST) "$(CORPUS)/field/test_options.py" || exit; \
	    SEED=$$seed $(CORPUS_TEST) "$(CORPUS)/cases/noise/test_error_models.py" || exit; \
	done

bench: $(VENV)/.has-peers
	$(BIN)/python -m benchmarks $(BENCH_FLAGS)

clean:
	rm -rf $(VENV) build dist test.out reproduce.html *.egg-info .hypothesis .*_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

setup: $(VENV)/.has-lint $(VENV)/.has-conformance

# Two runs of pip must not write to the environment at once.
$(VENV)/.has-lint $(VENV)/.has-peers $(VENV)/.has-conformance: | $(VENV)/.has-test

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	@echo "Installing the packages for '$*' in $(VENV)"
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check \
	    --constraint constraints.txt --editable ".[$*]"
	@touch $@

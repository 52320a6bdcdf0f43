PYTHON ?= python3
MARKS ?= not slow
BIN := .venv/bin
READY := .venv/.installed
RUN := $(BIN)/d2dbench run --fresh --jobs 2
RESULTS := $(addprefix results-,bench square-50 scheduling power-control underlay objectives one-channel standard sweep paper)

.PHONY: bench test lint benchmarks results readme references $(RESULTS)
.NOTPARALLEL:

bench: $(READY)
	@$(BIN)/d2dbench run bench --jobs 2

test: .venv/.tests
	$(BIN)/python -m d2d_solvers.precompile
	$(BIN)/pytest tests -q -n auto --maxprocesses 4 --dist worksteal -m "$(MARKS)"

lint: .venv/.tests
	$(BIN)/python -m pip install -q -e ".[lint]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: $(READY)
	$(BIN)/pytest --benchmark-only

results: $(RESULTS)
	$(BIN)/python results/publish.py

# The README's two tables, measured again.
readme: results-bench results-square-50
	$(BIN)/python results/publish.py

results-bench results-square-50 results-underlay results-objectives results-one-channel results-standard: results-%: $(READY)
	$(RUN) $* --out results/$*

results-scheduling: $(READY)
	$(RUN) scheduling --problems sum-rate --out results/scheduling

results-power-control: $(READY)
	$(RUN) scheduling --problems sum-rate-continuous --solvers wmmse,fplinq,all-on,random,greedy,local-search,exact \
		--out results/power-control

results-sweep: $(READY)
	$(RUN) examples/underlay/study.toml --out results/sweep

results-paper: $(READY)
	$(BIN)/d2dbench paper --out results/paper

references: $(READY)
	$(BIN)/d2dbench references --jobs 2
	$(BIN)/d2dbench references --verify --jobs 2

# Python compiles a module when it is first imported, and most of the libraries' modules never are.
$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	@echo "Installing into .venv"
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install -q --no-compile --disable-pip-version-check -e ".[benchmarks]"
	@touch $@

.venv/.tests: $(READY)
	$(BIN)/python -m pip install -q --no-compile --disable-pip-version-check -e ".[test]"
	@touch $@

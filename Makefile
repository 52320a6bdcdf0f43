PYTHON ?= python3
MARKS ?= not slow
BIN := .venv/bin
READY := .venv/.installed
RUN := $(BIN)/d2dbench run --fresh --jobs 2
SUITES := bench square-50 underlay objectives one-channel several-channels slots standard
RESULTS := $(addprefix results-,$(SUITES) scheduling power-control learned paper)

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

# The README's first two tables, measured again.
readme: results-bench results-square-50
	$(BIN)/python results/publish.py

$(addprefix results-,$(SUITES)): results-%: $(READY)
	$(RUN) $* --out results/$*

results-scheduling: $(READY)
	$(RUN) scheduling --problems sum-rate --out results/scheduling
	$(BIN)/python benchmarks/gap_against_time.py

results-power-control: $(READY)
	$(RUN) scheduling --problems sum-rate-continuous --solvers wmmse,fplinq,all-on,random,greedy,local-search,exact \
		--out results/power-control

results-learned: $(READY)
	$(BIN)/python -c "import torch" 2>/dev/null || $(BIN)/python -m pip install -q -e ".[torch]"
	$(RUN) examples/scheduler/study.toml --out results/learned

results-paper: $(READY)
	$(BIN)/d2dbench paper --out results/paper

references: $(READY)
	$(BIN)/d2dbench references --jobs 2
	$(BIN)/d2dbench references --verify --jobs 2

# Most of the libraries' modules are never imported, so pip compiles none. Python must then keep those that it compiles.
unexport PYTHONDONTWRITEBYTECODE
$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	@echo "Installing into .venv"
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install -q --no-compile --disable-pip-version-check -e ".[benchmarks]"
	@touch $@

.venv/.tests: $(READY)
	$(BIN)/python -m pip install -q --no-compile --disable-pip-version-check -e ".[test]"
	@touch $@

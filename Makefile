PYTHON ?= python3
BIN := .venv/bin
# Each marks a finished installation: of what vnbgeo needs to run, and of that with every extra.
RUNNABLE := .venv/.runnable
READY := .venv/.ready

# uv writes no bytecode, so Python must be free to. Otherwise every process would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow bench lint docs install

demo: $(RUNNABLE)
	@$(BIN)/vnbgeo demo

test: $(READY)
	$(BIN)/pytest -m "not slow" --numprocesses 2 --dist loadfile

test-slow: $(READY)
	$(BIN)/pytest -m slow --numprocesses 2 --dist loadfile

# About six hours on two quiet cores. `make bench BENCH=cells` runs one.
BENCH ?= first_run cells cell_scaling slicing max_flows sdep solvers graded ga_quality methods best_server history province limburg traces opencellid store_growth soak backtest history_store
bench: $(READY)
	@$(BIN)/python .ci/install.py bench
	@for name in $(BENCH); do printf '\n## %s\n\n' $$name; $(BIN)/python -m benchmarks.$$name || exit; done

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python docs/generate.py

install: $(READY)

$(BIN)/pip:
	@echo "Making a Python environment in .venv"
	@$(PYTHON) -m venv .venv

$(RUNNABLE): pyproject.toml constraints.txt | $(BIN)/pip
	@$(BIN)/python .ci/install.py
	@touch $@

$(READY): pyproject.toml constraints.txt | $(BIN)/pip
	@$(BIN)/python .ci/install.py dashboard dask dev
	@touch $(RUNNABLE) $@

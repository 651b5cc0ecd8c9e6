PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test test-slow bench lint docs install

demo: $(READY)
	$(BIN)/vnbgeo demo

test: $(READY)
	$(BIN)/pytest -m "not slow" --numprocesses 2 --dist loadfile

test-slow: $(READY)
	$(BIN)/pytest -m slow

# About 50 minutes on two quiet cores. `make bench BENCH=cells` runs one.
BENCH ?= cells cell_scaling slicing sdep ga_quality methods traces opencellid store_growth soak backtest
bench: $(READY)
	@for name in $(BENCH); do printf '\n## %s\n\n' $$name; $(BIN)/python -m benchmarks.$$name || exit; done

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python docs/generate.py

install: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dashboard,dask,dev]"
	touch $@

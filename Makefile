# `make test PYTHON=python3.13` uses another Python, in a virtual environment of its own.
PYTHON ?= python3
VENV := .venv-$(shell $(PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2])')
BIN := $(VENV)/bin

.PHONY: demo test lint examples csep bench docs

demo: $(VENV)/.core
	mkdir -p build
	$(BIN)/bayeshawkes search examples/ridgecrest.csv --start 2019-07-06T03:22 --seed 1 \
		--out build/ridgecrest.nc --report build/ridgecrest.html

test: $(VENV)/.test
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Runs every example, every notebook and the snippets of the manual.
examples: $(VENV)/.test
	$(BIN)/pytest -q tests/test_examples.py tests/test_manual.py -m examples

# Loads our export with the real pyCSEP.
csep: $(VENV)/.csep
	$(BIN)/pytest -q tests/prediction -m csep

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/pymc_models.py gradient
	$(BIN)/python benchmarks/short_search.py
	$(BIN)/python benchmarks/first_call.py
	$(BIN)/python benchmarks/first_run.py
	$(BIN)/python benchmarks/reading.py

# The manual as a site, in build/site. A broken link fails it.
docs: $(VENV)/.docs
	$(BIN)/python docs/site/build.py

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.test $(VENV)/.bench $(VENV)/.docs $(VENV)/.csep: $(VENV)/.%: $(VENV)/.core
	$(BIN)/pip install -q -e '.[$*]'
	touch $@
